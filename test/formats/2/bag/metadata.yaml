rosbag2_bagfile_information:
  version: 5
  storage_identifier: mcap
  starting_time:
    nanoseconds_since_epoch: 1798160685425738863
  duration:
    nanoseconds: 2472942425
  message_count: 1507
  topics_with_message_count:
  - topic_metadata:
      name: /nmi/emg
      type: nmi_msgs/msg/SignalBlock
      serialization_format: cdr
      offered_qos_profiles: ''
    message_count: 241
  - topic_metadata:
      name: /nmi/reference
      type: nmi_msgs/msg/SignalBlock
      serialization_format: cdr
      offered_qos_profiles: ''
    message_count: 123
  - topic_metadata:
      name: /nmi/joint_states
      type: sensor_msgs/msg/JointState
      serialization_format: cdr
      offered_qos_profiles: ''
    message_count: 392
  - topic_metadata:
      name: /nmi/wrist_force
      type: geometry_msgs/msg/WrenchStamped
      serialization_format: cdr
      offered_qos_profiles: ''
    message_count: 0
  - topic_metadata:
      name: /nmi/estimate
      type: nmi_msgs/msg/Estimate
      serialization_format: cdr
      offered_qos_profiles: ''
    message_count: 241
  - topic_metadata:
      name: /nmi/intent
      type: sensor_msgs/msg/JointState
      serialization_format: cdr
      offered_qos_profiles: ''
    message_count: 241
  - topic_metadata:
      name: /nmi/command
      type: nmi_msgs/msg/Command
      serialization_format: cdr
      offered_qos_profiles: ''
    message_count: 241
  - topic_metadata:
      name: /nmi/prompt
      type: nmi_msgs/msg/Prompt
      serialization_format: cdr
      offered_qos_profiles: ''
    message_count: 0
  - topic_metadata:
      name: /nmi/marker
      type: std_msgs/msg/String
      serialization_format: cdr
      offered_qos_profiles: ''
    message_count: 0
  - topic_metadata:
      name: /nmi/status
      type: nmi_msgs/msg/Status
      serialization_format: cdr
      offered_qos_profiles: "- avoid_ros_namespace_conventions: false\n  deadline:\n\
        \    nsec: 854775807\n    sec: 9223372036\n  depth: 1\n  durability: 1\n \
        \ history: 1\n  lifespan:\n    nsec: 854775807\n    sec: 9223372036\n  liveliness:\
        \ 1\n  liveliness_lease_duration:\n    nsec: 854775807\n    sec: 9223372036\n\
        \  reliability: 1\n"
    message_count: 3
  - topic_metadata:
      name: /nmi/profile
      type: nmi_msgs/msg/Profile
      serialization_format: cdr
      offered_qos_profiles: "- avoid_ros_namespace_conventions: false\n  deadline:\n\
        \    nsec: 854775807\n    sec: 9223372036\n  depth: 1\n  durability: 1\n \
        \ history: 1\n  lifespan:\n    nsec: 854775807\n    sec: 9223372036\n  liveliness:\
        \ 1\n  liveliness_lease_duration:\n    nsec: 854775807\n    sec: 9223372036\n\
        \  reliability: 1\n"
    message_count: 0
  - topic_metadata:
      name: /diagnostics
      type: diagnostic_msgs/msg/DiagnosticArray
      serialization_format: cdr
      offered_qos_profiles: ''
    message_count: 25
  compression_format: ''
  compression_mode: ''
  relative_file_paths:
  - bag_0.mcap
  files:
  - path: bag_0.mcap
    starting_time:
      nanoseconds_since_epoch: 1798160685425738863
    duration:
      nanoseconds: 2472942425
    message_count: 1507
