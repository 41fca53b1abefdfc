# The six knee muscles of Fleischer 2007, App. A, whose figures go back to Delp 1990. Re-signed so
# that knee flexion is positive. The maximum forces are those of Fleischer 2007's one subject.
#
# Metres and newtons; x forward, y up, z to the right. docs/anatomy.md describes the format.

joints:
  hip_flexion: {range_deg: [-20, 120], nodes: 15}
  knee_flexion: {range_deg: [0, 120], nodes: 25}

bodies:
  pelvis: {}
  femur:
    parent: pelvis
    at: [-0.0707, -0.0661, 0.0835]
    axes: {hip_flexion: [0, 0, 1]}
  tibia:
    parent: femur
    axes: {knee_flexion: [0, 0, -1]}
    slide:
      joint: knee_flexion
      linear: true
      by_deg:
        0: [-0.00525, -0.396, 0]
        9.74: [-0.0031, -0.3966, 0]
        20.05: [-0.001, -0.3976, 0]
        29.79: [0.00056, -0.399, 0]
        39.53: [0.00212, -0.40123, 0]
        59.59: [0.0041, -0.40583, 0]
        69.9: [0.00411, -0.4082, 0]
        79.64: [0.00411, -0.41101, 0]
        99.69: [0.00179, -0.41681, 0]
        119.75: [-0.0032, -0.4226, 0]
  patella:
    parent: tibia
    slide:
      joint: knee_flexion
      linear: true
      by_deg:
        -0.29: [0.0496, -0.0227, 0.0024]
        0: [0.0496, -0.02269, 0.0024]
        9.74: [0.0484, -0.0223, 0.0024]
        20.05: [0.0469, -0.0219, 0.0024]
        39.53: [0.043, -0.0211, 0.0024]
        59.59: [0.0381, -0.0204, 0.0024]
        79.64: [0.0324, -0.02, 0.0024]
        89.95: [0.02852, -0.0202, 0.0024]
        119.75: [0.0173, -0.0219, 0.0024]
    turn:
      joint: knee_flexion
      linear: true
      by_deg:
        -9.74: [0, 0, -0.28]
        -1.55: [0, 0, -0.036]
        29.79: [0, 0, 0.27]
        83.08: [0, 0, 0.306]
        114.59: [0, 0, 0.308]
        119.75: [0, 0, 0.308]

muscles:
  rectus_femoris:
    channels: [rectus_femoris]
    max_force: 735
    optimal_fiber_length: 0.084
    tendon_slack_length: 0.346
    pennation_deg: 5
    path:
      - {body: pelvis, at: [-0.0295, -0.0311, 0.0968]}
      - {body: femur, at: [0.0334, -0.403, 0.0019], when_deg: {knee_flexion: [83.65, 172]}}
      - {body: patella, at: [0.0121, 0.0437, -0.001]}
  vastus_medialis:
    channels: [vastus_medialis]
    max_force: 1225
    optimal_fiber_length: 0.089
    tendon_slack_length: 0.126
    pennation_deg: 5
    path:
      - {body: femur, at: [0.014, -0.2099, 0.0188]}
      - {body: femur, at: [0.0356, -0.2769, 0.0009]}
      - {body: femur, at: [0.037, -0.4048, -0.0125], when_deg: {knee_flexion: [69.33, 172]}}
      - {body: femur, at: [0.0274, -0.4255, -0.0131], when_deg: {knee_flexion: [101.99, 172]}}
      - {body: patella, at: [0.0063, 0.0445, -0.017]}
  vastus_lateralis:
    channels: [vastus_lateralis]
    max_force: 1419
    optimal_fiber_length: 0.084
    tendon_slack_length: 0.157
    pennation_deg: 5
    path:
      - {body: femur, at: [0.0048, -0.1854, 0.0349]}
      - {body: femur, at: [0.0269, -0.2591, 0.0409]}
      - {body: femur, at: [0.0361, -0.403, 0.0205], when_deg: {knee_flexion: [69.33, 172]}}
      - {body: femur, at: [0.0253, -0.4243, 0.0184], when_deg: {knee_flexion: [110.01, 172]}}
      - {body: patella, at: [0.0103, 0.0423, 0.0141]}
  semimembranosus:
    channels: [semimembranosus]
    max_force: 1218
    optimal_fiber_length: 0.08
    tendon_slack_length: 0.359
    pennation_deg: 15
    path:
      - {body: pelvis, at: [-0.1192, -0.1015, 0.0695]}
      - {body: tibia, at: [-0.0243, -0.0536, -0.0194]}
  semitendinosus:
    channels: [semitendinosus]
    max_force: 251
    optimal_fiber_length: 0.201
    tendon_slack_length: 0.262
    pennation_deg: 5
    path:
      - {body: pelvis, at: [-0.1237, -0.1043, 0.0603]}
      - {body: tibia, at: [-0.0314, -0.0545, -0.0146]}
      - {body: tibia, at: [-0.0113, -0.0746, -0.0245]}
      - {body: tibia, at: [0.0027, -0.0956, -0.0193]}
  biceps_femoris:
    channels: [biceps_femoris]
    max_force: 852
    optimal_fiber_length: 0.109
    tendon_slack_length: 0.341
    pennation_deg: 0
    path:
      - {body: pelvis, at: [-0.1244, -0.1001, 0.0666]}
      - {body: tibia, at: [-0.0081, -0.0729, 0.0423]}
