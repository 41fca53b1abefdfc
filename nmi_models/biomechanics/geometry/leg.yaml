# A generic right leg of 34 muscles, for a person of about 1.8 m and 75 kg.
#
# The figures are those of the gait2392 model by S. L. Delp, J. P. Loan, M. G. Hoy, F. E. Zajac,
# E. L. Topp, J. M. Rosen, D. G. Thelen, F. C. Anderson and A. Seth (CC BY 3.0), re-signed so that
# knee flexion is positive, with the knee's curves resampled every 10 degrees. The choice of
# muscles and their channels follows Sartori 2011, Table 2.1.
#
# Metres and newtons; x forward, y up, z to the right. docs/anatomy.md describes the format.

joints:
  hip_flexion: {range_deg: [-40, 120], nodes: 25}
  hip_adduction: {range_deg: [-50, 30], nodes: 7}
  hip_rotation: {range_deg: [-40, 40], nodes: 7}
  knee_flexion: {range_deg: [-10, 120], nodes: 14}
  ankle_dorsiflexion: {range_deg: [-60, 40], nodes: 11}
  subtalar_inversion: {range_deg: [-30, 30], nodes: 7}

bodies:
  pelvis: {}
  femur:
    parent: pelvis
    at: [-0.0707, -0.0661, 0.0835]
    axes: {hip_flexion: [0, 0, 1], hip_adduction: [1, 0, 0], hip_rotation: [0, 1, 0]}
  tibia:
    parent: femur
    axes: {knee_flexion: [0, 0, -1]}
    slide:
      joint: knee_flexion
      by_deg:
        -10: [-0.00518, -0.39522, 0]
        0: [-0.0045, -0.39582, 0]
        10: [-0.0031, -0.3966, 0]
        20: [-0.001, -0.3976, 0]
        30: [0.00076, -0.399, 0]
        40: [0.00212, -0.40083, 0]
        50: [0.00328, -0.40301, 0]
        60: [0.0041, -0.4055, 0]
        70: [0.00439, -0.4082, 0]
        80: [0.00411, -0.41106, 0]
        90: [0.00326, -0.41399, 0]
        100: [0.00179, -0.41694, 0]
        110: [-0.00035, -0.41983, 0]
        120: [-0.0032, -0.4226, 0]
  talus:
    parent: tibia
    at: [0, -0.43, 0]
    axes: {ankle_dorsiflexion: [-0.10501, -0.17402, 0.97913]}
  calcaneus:
    parent: talus
    at: [-0.04877, -0.04195, 0.00792]
    axes: {subtalar_inversion: [0.78718, 0.60475, -0.12095]}

muscles:
  gluteus_maximus_1:
    channels: [gluteus_maximus]
    max_force: 573
    optimal_fiber_length: 0.142
    tendon_slack_length: 0.125
    pennation_deg: 5
    path:
      - {body: pelvis, at: [-0.1195, 0.0612, 0.07]}
      - {body: pelvis, at: [-0.1291, 0.0012, 0.0886]}
      - {body: femur, at: [-0.0457, -0.0248, 0.0392]}
      - {body: femur, at: [-0.0277, -0.0566, 0.047]}
  gluteus_maximus_2:
    channels: [gluteus_maximus]
    max_force: 819
    optimal_fiber_length: 0.147
    tendon_slack_length: 0.127
    pennation_deg: 0
    path:
      - {body: pelvis, at: [-0.1349, 0.0176, 0.0563]}
      - {body: pelvis, at: [-0.1376, -0.052, 0.0914]}
      - {body: femur, at: [-0.0426, -0.053, 0.0293]}
      - {body: femur, at: [-0.0156, -0.1016, 0.0419]}
  gluteus_maximus_3:
    channels: [gluteus_maximus]
    max_force: 552
    optimal_fiber_length: 0.144
    tendon_slack_length: 0.145
    pennation_deg: 5
    path:
      - {body: pelvis, at: [-0.1556, -0.0314, 0.0058]}
      - {body: pelvis, at: [-0.1529, -0.1052, 0.0403]}
      - {body: femur, at: [-0.0299, -0.1041, 0.0135]}
      - {body: femur, at: [-0.006, -0.1419, 0.0411]}
  gluteus_medius_1:
    channels: [gluteus_medius]
    max_force: 819
    optimal_fiber_length: 0.0535
    tendon_slack_length: 0.078
    pennation_deg: 8
    path:
      - {body: pelvis, at: [-0.0408, 0.0304, 0.1209]}
      - {body: femur, at: [-0.0218, -0.0117, 0.0555]}
  gluteus_medius_2:
    channels: [gluteus_medius]
    max_force: 573
    optimal_fiber_length: 0.0845
    tendon_slack_length: 0.053
    pennation_deg: 0
    path:
      - {body: pelvis, at: [-0.0855, 0.0445, 0.0766]}
      - {body: femur, at: [-0.0258, -0.0058, 0.0527]}
  gluteus_medius_3:
    channels: [gluteus_medius]
    max_force: 653
    optimal_fiber_length: 0.0646
    tendon_slack_length: 0.053
    pennation_deg: 19
    path:
      - {body: pelvis, at: [-0.1223, 0.0105, 0.0648]}
      - {body: femur, at: [-0.0309, -0.0047, 0.0518]}
  gluteus_minimus_1:
    channels: [gluteus_maximus, gluteus_medius]
    max_force: 270
    optimal_fiber_length: 0.068
    tendon_slack_length: 0.016
    pennation_deg: 10
    path:
      - {body: pelvis, at: [-0.0467, -0.008, 0.1056]}
      - {body: femur, at: [-0.0072, -0.0104, 0.056]}
  gluteus_minimus_2:
    channels: [gluteus_maximus, gluteus_medius]
    max_force: 285
    optimal_fiber_length: 0.056
    tendon_slack_length: 0.026
    pennation_deg: 0
    path:
      - {body: pelvis, at: [-0.0633, -0.0065, 0.0991]}
      - {body: femur, at: [-0.0096, -0.0104, 0.056]}
  gluteus_minimus_3:
    channels: [gluteus_maximus, gluteus_medius]
    max_force: 323
    optimal_fiber_length: 0.038
    tendon_slack_length: 0.051
    pennation_deg: 1
    path:
      - {body: pelvis, at: [-0.0834, -0.0063, 0.0856]}
      - {body: femur, at: [-0.0135, -0.0083, 0.055]}
  adductor_magnus_1:
    channels: [adductor_magnus]
    max_force: 381
    optimal_fiber_length: 0.087
    tendon_slack_length: 0.06
    pennation_deg: 5
    path:
      - {body: pelvis, at: [-0.0732, -0.1174, 0.0255]}
      - {body: femur, at: [-0.0045, -0.1211, 0.0339]}
  adductor_magnus_2:
    channels: [adductor_magnus]
    max_force: 343
    optimal_fiber_length: 0.121
    tendon_slack_length: 0.12
    pennation_deg: 3
    path:
      - {body: pelvis, at: [-0.0831, -0.1192, 0.0308]}
      - {body: femur, at: [0.0054, -0.2285, 0.0227]}
  adductor_magnus_3:
    channels: [adductor_magnus]
    max_force: 488
    optimal_fiber_length: 0.131
    tendon_slack_length: 0.249
    pennation_deg: 5
    path:
      - {body: pelvis, at: [-0.11108, -0.11413, 0.04882]}
      - {body: femur, at: [0.007, -0.3837, -0.0266]}
  adductor_longus:
    channels: [adductor_magnus]
    max_force: 627
    optimal_fiber_length: 0.138
    tendon_slack_length: 0.11
    pennation_deg: 6
    path:
      - {body: pelvis, at: [-0.0316, -0.0836, 0.0169]}
      - {body: femur, at: [0.005, -0.2111, 0.0234]}
  adductor_brevis:
    channels: [adductor_magnus]
    max_force: 429
    optimal_fiber_length: 0.133
    tendon_slack_length: 0.02
    pennation_deg: 0
    path:
      - {body: pelvis, at: [-0.0587, -0.0915, 0.0164]}
      - {body: femur, at: [0.0009, -0.1196, 0.0294]}
  iliacus:
    channels: []
    max_force: 1073
    optimal_fiber_length: 0.1
    tendon_slack_length: 0.1
    pennation_deg: 7
    path:
      - {body: pelvis, at: [-0.0674, 0.0365, 0.0854]}
      - {body: pelvis, at: [-0.0258, -0.055, 0.0811]}
      - {body: pelvis, at: [-0.0288, -0.0805, 0.0816], when_deg: {hip_flexion: [-90, 45]}}
      - {body: femur, at: [0.0017, -0.0543, 0.0057]}
      - {body: femur, at: [-0.0193, -0.0621, 0.0129]}
  psoas:
    channels: []
    max_force: 1113
    optimal_fiber_length: 0.1
    tendon_slack_length: 0.16
    pennation_deg: 8
    path:
      - {body: pelvis, at: [-0.0647, 0.0887, 0.0289]}
      - {body: pelvis, at: [-0.0238, -0.057, 0.0759]}
      - {body: pelvis, at: [-0.0288, -0.0805, 0.0816], when_deg: {hip_flexion: [-90, 45]}}
      - {body: femur, at: [0.0016, -0.0507, 0.0038]}
      - {body: femur, at: [-0.0188, -0.0597, 0.0104]}
  tensor_fasciae_latae:
    channels: [tensor_fasciae_latae]
    max_force: 233
    optimal_fiber_length: 0.095
    tendon_slack_length: 0.425
    pennation_deg: 3
    path:
      - {body: pelvis, at: [-0.0311, 0.0214, 0.1241]}
      - {body: femur, at: [0.0294, -0.0995, 0.0597]}
      - {body: femur, at: [0.0054, -0.4049, 0.0357]}
      - {body: tibia, at: [0.006, -0.0487, 0.0297]}
  sartorius:
    channels: [sartorius]
    max_force: 156
    optimal_fiber_length: 0.52
    tendon_slack_length: 0.1
    pennation_deg: 0
    path:
      - {body: pelvis, at: [-0.0153, -0.0013, 0.1242]}
      - {body: femur, at: [-0.003, -0.3568, -0.0421]}
      - {body: tibia, at: [-0.0056, -0.0419, -0.0399]}
      - {body: tibia, at: [0.006, -0.0589, -0.0383]}
      - {body: tibia, at: [0.0243, -0.084, -0.0252]}
  gracilis:
    channels: [gracilis]
    max_force: 162
    optimal_fiber_length: 0.352
    tendon_slack_length: 0.126
    pennation_deg: 3
    path:
      - {body: pelvis, at: [-0.07401, -0.1187, 0.02794]}
      - {body: tibia, at: [-0.02657, -0.0319, -0.03774], when_deg: {knee_flexion: [-10, 25]}}
      - {body: tibia, at: [-0.01943, -0.05153, -0.0358]}
      - {body: tibia, at: [0.006, -0.0836, -0.0228]}
  rectus_femoris:
    channels: [rectus_femoris]
    max_force: 1169
    optimal_fiber_length: 0.114
    tendon_slack_length: 0.31
    pennation_deg: 5
    path:
      - {body: pelvis, at: [-0.0295, -0.0311, 0.0968]}
      - {body: femur, at: [0.0334, -0.403, 0.0019], when_deg: {knee_flexion: [83.7, 150]}}
      - body: tibia
        slide:
          joint: knee_flexion
          by_deg:
            -10: [0.0733, 0.01596, 0.0014]
            0: [0.06176, 0.02098, 0.0014]
            10: [0.05343, 0.02276, 0.0014]
            20: [0.04839, 0.02342, 0.0014]
            30: [0.04514, 0.02384, 0.0014]
            40: [0.04221, 0.02424, 0.0014]
            50: [0.03937, 0.02459, 0.0014]
            60: [0.03657, 0.02492, 0.0014]
            70: [0.03374, 0.02521, 0.0014]
            80: [0.03076, 0.02531, 0.0014]
            90: [0.02751, 0.02511, 0.0014]
            100: [0.02391, 0.02466, 0.0014]
            110: [0.01995, 0.02406, 0.0014]
            120: [0.01558, 0.02341, 0.0014]
  semimembranosus:
    channels: [semimembranosus]
    max_force: 1288
    optimal_fiber_length: 0.08
    tendon_slack_length: 0.359
    pennation_deg: 15
    path:
      - {body: pelvis, at: [-0.1192, -0.09747, 0.07151]}
      - {body: tibia, at: [-0.0348, -0.03519, -0.01891], when_deg: {knee_flexion: [-10, 32]}}
      - {body: tibia, at: [-0.027, -0.04771, -0.01957]}
  semitendinosus:
    channels: [semimembranosus]
    max_force: 410
    optimal_fiber_length: 0.201
    tendon_slack_length: 0.2555
    pennation_deg: 5
    path:
      - {body: pelvis, at: [-0.12635, -0.10988, 0.06039]}
      - {body: tibia, at: [-0.04203, -0.02859, -0.02277], when_deg: {knee_flexion: [-10, 19]}}
      - {body: tibia, at: [-0.03322, -0.05282, -0.02288]}
      - {body: tibia, at: [-0.0113, -0.0746, -0.0245]}
      - {body: tibia, at: [0.0027, -0.0956, -0.0193]}
  biceps_femoris_long:
    channels: [biceps_femoris]
    max_force: 896
    optimal_fiber_length: 0.109
    tendon_slack_length: 0.326
    pennation_deg: 0
    path:
      - {body: pelvis, at: [-0.12596, -0.10257, 0.06944]}
      - {body: tibia, at: [-0.0301, -0.036, 0.02943]}
      - {body: tibia, at: [-0.0234, -0.0563, 0.0343]}
  biceps_femoris_short:
    channels: [biceps_femoris]
    max_force: 804
    optimal_fiber_length: 0.173
    tendon_slack_length: 0.089
    pennation_deg: 23
    path:
      - {body: femur, at: [0.005, -0.2111, 0.0234]}
      - {body: tibia, at: [-0.0301, -0.036, 0.02943]}
      - {body: tibia, at: [-0.0234, -0.0563, 0.0343]}
  vastus_medialis:
    channels: [vastus_medialis]
    max_force: 1294
    optimal_fiber_length: 0.089
    tendon_slack_length: 0.126
    pennation_deg: 5
    path:
      - {body: femur, at: [0.014, -0.2099, 0.0188]}
      - {body: femur, at: [0.0356, -0.2769, 0.0009]}
      - {body: femur, at: [0.037, -0.4048, -0.0125], when_deg: {knee_flexion: [69.3, 150]}}
      - {body: femur, at: [0.0274, -0.4255, -0.0131], when_deg: {knee_flexion: [102, 150]}}
      - body: tibia
        slide:
          joint: knee_flexion
          by_deg:
            -10: [0.06795, 0.01833, -0.0146]
            0: [0.05596, 0.02179, -0.0146]
            10: [0.04758, 0.02264, -0.0146]
            20: [0.04257, 0.02283, -0.0146]
            30: [0.03933, 0.02306, -0.0146]
            40: [0.03642, 0.02336, -0.0146]
            50: [0.03359, 0.02365, -0.0146]
            60: [0.0308, 0.02395, -0.0146]
            70: [0.02797, 0.02422, -0.0146]
            80: [0.02499, 0.02433, -0.0146]
            90: [0.02174, 0.02413, -0.0146]
            100: [0.01814, 0.02367, -0.0146]
            110: [0.01418, 0.02306, -0.0146]
            120: [0.00981, 0.02242, -0.0146]
  vastus_lateralis:
    channels: [vastus_lateralis]
    max_force: 1871
    optimal_fiber_length: 0.084
    tendon_slack_length: 0.157
    pennation_deg: 5
    path:
      - {body: femur, at: [0.0048, -0.1854, 0.0349]}
      - {body: femur, at: [0.0269, -0.2591, 0.0409]}
      - {body: femur, at: [0.0361, -0.403, 0.0205], when_deg: {knee_flexion: [69.3, 150]}}
      - {body: femur, at: [0.0253, -0.4243, 0.0184], when_deg: {knee_flexion: [110, 150]}}
      - body: tibia
        slide:
          joint: knee_flexion
          by_deg:
            -10: [0.07119, 0.01511, 0.0165]
            0: [0.05996, 0.01959, 0.0165]
            10: [0.05187, 0.0211, 0.0165]
            20: [0.04697, 0.02164, 0.0165]
            30: [0.04378, 0.02201, 0.0165]
            40: [0.04088, 0.02238, 0.0165]
            50: [0.03806, 0.02273, 0.0165]
            60: [0.03527, 0.02304, 0.0165]
            70: [0.03245, 0.02333, 0.0165]
            80: [0.02947, 0.02344, 0.0165]
            90: [0.02621, 0.02324, 0.0165]
            100: [0.02262, 0.02278, 0.0165]
            110: [0.01866, 0.02218, 0.0165]
            120: [0.01429, 0.02153, 0.0165]
  vastus_intermedius:
    channels: [vastus_medialis, vastus_lateralis]
    max_force: 1365
    optimal_fiber_length: 0.087
    tendon_slack_length: 0.136
    pennation_deg: 3
    path:
      - {body: femur, at: [0.029, -0.1924, 0.031]}
      - {body: femur, at: [0.0335, -0.2084, 0.0285]}
      - {body: femur, at: [0.0343, -0.403, 0.0055], when_deg: {knee_flexion: [81.4, 150]}}
      - body: tibia
        slide:
          joint: knee_flexion
          by_deg:
            -10: [0.06844, 0.02183, 0.0018]
            0: [0.05546, 0.02529, 0.0018]
            10: [0.04653, 0.02601, 0.0018]
            20: [0.04126, 0.02612, 0.0018]
            30: [0.03792, 0.0263, 0.0018]
            40: [0.03495, 0.02657, 0.0018]
            50: [0.03208, 0.02685, 0.0018]
            60: [0.02927, 0.02714, 0.0018]
            70: [0.02644, 0.02741, 0.0018]
            80: [0.02346, 0.02752, 0.0018]
            90: [0.0202, 0.02731, 0.0018]
            100: [0.01661, 0.02685, 0.0018]
            110: [0.01264, 0.02625, 0.0018]
            120: [0.00827, 0.0256, 0.0018]
  gastrocnemius_medialis:
    channels: [gastrocnemius_medialis]
    max_force: 1558
    optimal_fiber_length: 0.06
    tendon_slack_length: 0.39
    pennation_deg: 17
    path:
      - {body: femur, at: [-0.019, -0.3929, -0.0235]}
      - {body: femur, at: [-0.03, -0.4022, -0.0258], when_deg: {knee_flexion: [-10, 45]}}
      - {body: calcaneus, at: [0, 0.031, -0.0053]}
  gastrocnemius_lateralis:
    channels: [gastrocnemius_lateralis]
    max_force: 683
    optimal_fiber_length: 0.064
    tendon_slack_length: 0.38
    pennation_deg: 8
    path:
      - {body: femur, at: [-0.022, -0.3946, 0.0272]}
      - {body: femur, at: [-0.03, -0.4018, 0.0274], when_deg: {knee_flexion: [-10, 45]}}
      - {body: calcaneus, at: [0, 0.031, -0.0053]}
  soleus:
    channels: [soleus]
    max_force: 3549
    optimal_fiber_length: 0.05
    tendon_slack_length: 0.25
    pennation_deg: 25
    path:
      - {body: tibia, at: [-0.0024, -0.1533, 0.0071]}
      - {body: calcaneus, at: [0, 0.031, -0.0053]}
  tibialis_anterior:
    channels: [tibialis_anterior]
    max_force: 905
    optimal_fiber_length: 0.098
    tendon_slack_length: 0.223
    pennation_deg: 5
    path:
      - {body: tibia, at: [0.0179, -0.1624, 0.0115]}
      - {body: tibia, at: [0.0329, -0.3951, -0.0177]}
      - {body: calcaneus, at: [0.1166, 0.0178, -0.0305]}
  peroneus_longus:
    channels: [peroneus_longus]
    max_force: 943
    optimal_fiber_length: 0.049
    tendon_slack_length: 0.345
    pennation_deg: 10
    path:
      - {body: tibia, at: [0.0005, -0.1568, 0.0362]}
      - {body: tibia, at: [-0.0207, -0.4205, 0.0286]}
      - {body: tibia, at: [-0.0162, -0.4319, 0.0289]}
      - {body: calcaneus, at: [0.0438, 0.023, 0.0221]}
      - {body: calcaneus, at: [0.0681, 0.0106, 0.0284]}
      - {body: calcaneus, at: [0.0852, 0.0069, 0.0118]}
      - {body: calcaneus, at: [0.1203, 0.0085, -0.0184]}
  peroneus_brevis:
    channels: [peroneus_longus]
    max_force: 435
    optimal_fiber_length: 0.05
    tendon_slack_length: 0.161
    pennation_deg: 5
    path:
      - {body: tibia, at: [-0.007, -0.2646, 0.0325]}
      - {body: tibia, at: [-0.0198, -0.4184, 0.0283]}
      - {body: tibia, at: [-0.0144, -0.4295, 0.0289]}
      - {body: calcaneus, at: [0.0471, 0.027, 0.0233]}
      - {body: calcaneus, at: [0.0677, 0.0219, 0.0343]}
  peroneus_tertius:
    channels: [peroneus_longus]
    max_force: 180
    optimal_fiber_length: 0.079
    tendon_slack_length: 0.1
    pennation_deg: 13
    path:
      - {body: tibia, at: [0.001, -0.2804, 0.0231]}
      - {body: tibia, at: [0.0229, -0.4069, 0.0159]}
      - {body: calcaneus, at: [0.0857, 0.0228, 0.0299]}
