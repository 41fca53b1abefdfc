<?xml version="1.0"?>
<!--
  A left-arm exoskeleton with five joints, after Tao 2016, section 7.1 (designed by H. S. Lo).

  Published: the angle, torque and speed limits (Tables 7.1 and 7.3), the adult mean lengths
  (Table 7.2), that the four shoulder axes meet in the shoulder, and that the fourth runs on a rail
  about the upper arm. Assumed: the other axes' directions, the zero pose, masses and friction.

  In `base`, x points forward, y left and z up. The arm hangs straight with shoulder_3 at -95
  degrees and all others at 0. Tao's J5 is the included angle, 55 to 180 degrees:
  elbow_flexion = 180 degrees - J5, and the torque changes sign with it.
-->
<robot name="arm5">
  <material name="metal"><color rgba="0.6 0.62 0.65 1"/></material>

  <link name="base">
    <visual>
      <origin xyz="-0.2 0 0.5"/>
      <geometry><cylinder radius="0.03" length="1.0"/></geometry>
      <material name="metal"/>
    </visual>
  </link>

  <joint name="shoulder_1" type="revolute">
    <parent link="base"/>
    <child link="shoulder_link_1"/>
    <origin xyz="0 0 1.0" rpy="0 0 0"/>
    <axis xyz="-1 0 0"/>
    <limit lower="-1.553343" upper="0.244346" effort="9.3" velocity="3.5291"/>
    <dynamics damping="0.4" friction="0.4"/>
  </joint>
  <link name="shoulder_link_1">
    <inertial>
      <origin xyz="-0.08 0.08 0"/>
      <mass value="1.4"/>
      <inertia ixx="0.004" iyy="0.004" izz="0.006" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual>
      <origin xyz="-0.08 0.08 0"/>
      <geometry><box size="0.12 0.12 0.05"/></geometry>
      <material name="metal"/>
    </visual>
  </link>

  <joint name="shoulder_2" type="revolute">
    <parent link="shoulder_link_1"/>
    <child link="shoulder_link_2"/>
    <origin xyz="0 0 0" rpy="0 0 0"/>
    <axis xyz="0 -1 0"/>
    <limit lower="-0.436332" upper="2.094395" effort="29.0" velocity="3.0159"/>
    <dynamics damping="1.0" friction="0.9"/>
  </joint>
  <link name="shoulder_link_2">
    <inertial>
      <origin xyz="0.04 0.09 0.04"/>
      <mass value="0.9"/>
      <inertia ixx="0.002" iyy="0.002" izz="0.002" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual>
      <origin xyz="0.04 0.09 0.04"/>
      <geometry><box size="0.1 0.05 0.1"/></geometry>
      <material name="metal"/>
    </visual>
  </link>

  <joint name="shoulder_3" type="revolute">
    <parent link="shoulder_link_2"/>
    <child link="shoulder_link_3"/>
    <origin xyz="0 0 0" rpy="0 0.785398 0"/>
    <axis xyz="0 0 1"/>
    <limit lower="-2.303835" upper="-0.994838" effort="16.9" velocity="1.7279"/>
    <dynamics damping="0.8" friction="0.7"/>
  </joint>
  <link name="shoulder_link_3">
    <inertial>
      <origin xyz="-0.06 0.06 -0.07"/>
      <mass value="0.9"/>
      <inertia ixx="0.003" iyy="0.003" izz="0.003" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual>
      <origin xyz="-0.06 0.06 -0.07"/>
      <geometry><box size="0.08 0.08 0.08"/></geometry>
      <material name="metal"/>
    </visual>
  </link>

  <joint name="shoulder_4" type="revolute">
    <parent link="shoulder_link_3"/>
    <child link="upper_arm"/>
    <origin xyz="0 0 0" rpy="0 -0.785398 1.658063"/>
    <axis xyz="0 0 1"/>
    <limit lower="-1.361357" upper="0.314159" effort="18.0" velocity="1.9478"/>
    <dynamics damping="0.8" friction="0.7"/>
  </joint>
  <link name="upper_arm">
    <inertial>
      <origin xyz="0 0.06 -0.21"/>
      <mass value="1.1"/>
      <inertia ixx="0.005" iyy="0.005" izz="0.001" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual>
      <origin xyz="0 0.06 -0.21"/>
      <geometry><box size="0.05 0.03 0.14"/></geometry>
      <material name="metal"/>
    </visual>
  </link>

  <joint name="elbow_flexion" type="revolute">
    <parent link="upper_arm"/>
    <child link="forearm"/>
    <origin xyz="0 0 -0.278" rpy="1.570796 1.570796 0"/>
    <axis xyz="0 0 1"/>
    <limit lower="0.000000" upper="2.181662" effort="9.3" velocity="3.5291"/>
    <dynamics damping="0.3" friction="0.3"/>
  </joint>
  <link name="forearm">
    <inertial>
      <origin xyz="0.16 0 -0.05"/>
      <mass value="0.4"/>
      <inertia ixx="0.0002" iyy="0.004" izz="0.004" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual>
      <origin xyz="0.16 0 -0.05"/>
      <geometry><box size="0.32 0.03 0.02"/></geometry>
      <material name="metal"/>
    </visual>
  </link>

  <!-- The handle and its force sensor: x runs along the forearm, and flexion moves it along y. -->
  <joint name="handle" type="fixed">
    <parent link="forearm"/>
    <child link="wrist"/>
    <origin xyz="0.349 0 0"/>
  </joint>
  <link name="wrist"/>
</robot>
