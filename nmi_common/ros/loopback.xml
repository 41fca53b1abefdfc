<?xml version="1.0" encoding="UTF-8"?>
<!-- Fast DDS on this machine alone, and without shared memory. middleware.py says why. -->
<profiles xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
  <transport_descriptors>
    <transport_descriptor>
      <transport_id>loopback</transport_id>
      <type>UDPv4</type>
      <receiveBufferSize>2097152</receiveBufferSize>
      <maxInitialPeersRange>32</maxInitialPeersRange>
      <interfaceWhiteList><address>127.0.0.1</address></interfaceWhiteList>
    </transport_descriptor>
  </transport_descriptors>
  <participant profile_name="nmi" is_default_profile="true">
    <rtps>
      <userTransports><transport_id>loopback</transport_id></userTransports>
      <useBuiltinTransports>false</useBuiltinTransports>
      <builtin>
        <!-- Naming these two leaves multicast out. -->
        <metatrafficUnicastLocatorList><locator><udpv4/></locator></metatrafficUnicastLocatorList>
        <initialPeersList>
          <locator><udpv4><address>127.0.0.1</address></udpv4></locator>
        </initialPeersList>
        <!-- A newcomer often learns of a node only from its next announcement: by default, within
             3 s. That is too long for `nmi stop`, and for a graph that is starting. -->
        <discovery_config>
          <leaseAnnouncement><sec>0</sec><nanosec>500000000</nanosec></leaseAnnouncement>
          <initialAnnouncements>
            <count>30</count>
            <period><sec>0</sec><nanosec>100000000</nanosec></period>
          </initialAnnouncements>
        </discovery_config>
      </builtin>
      <!-- Version 3 holds back an endpoint until it has fetched its type from the other side, and
           never asks twice. That loses the order on which the nodes' handshake relies. -->
      <propertiesPolicy>
        <properties>
          <property><name>fastdds.type_propagation</name><value>registration_only</value></property>
        </properties>
      </propertiesPolicy>
    </rtps>
  </participant>
  <!-- Without a suppression time, each reliable message wakes a timer thread. With one, a request
       to repeat a message may be ignored, so the heartbeat that prompts the next comes sooner. -->
  <data_writer profile_name="nmi_writer" is_default_profile="true">
    <historyMemoryPolicy>PREALLOCATED_WITH_REALLOC</historyMemoryPolicy>
    <times>
      <nack_supression_duration><sec>0</sec><nanosec>50000000</nanosec></nack_supression_duration>
      <heartbeat_period><sec>0</sec><nanosec>200000000</nanosec></heartbeat_period>
    </times>
  </data_writer>
</profiles>
