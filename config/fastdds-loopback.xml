<?xml version="1.0" encoding="UTF-8"?>
<!--
  Fast DDS that no other machine can reach. Gavel's nodes and launch files use it in place of
  ROS_AUTOMATIC_DISCOVERY_RANGE=LOCALHOST, whose nodes they still find.

  It has no shared memory. Others go on writing to a killed process's port there, so the process
  that replaces it may never hear them.
-->
<profiles xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
  <transport_descriptors>
    <transport_descriptor>
      <transport_id>gavel_loopback</transport_id>
      <type>UDPv4</type>
      <maxInitialPeersRange>100</maxInitialPeersRange>
      <interfaceWhiteList>
        <address>127.0.0.1</address>
      </interfaceWhiteList>
    </transport_descriptor>
  </transport_descriptors>
  <participant profile_name="gavel_participant" is_default_profile="true">
    <rtps>
      <useBuiltinTransports>false</useBuiltinTransports>
      <userTransports>
        <transport_id>gavel_loopback</transport_id>
      </userTransports>
      <builtin>
        <!--
          On one machine, a new process often misses the others' first answer, and finds them only
          at their next announcement. By default that takes up to 3 s.
        -->
        <discovery_config>
          <leaseAnnouncement><sec>1</sec></leaseAnnouncement>
        </discovery_config>
        <!-- Without a locator here, it would listen for multicast too. -->
        <metatrafficUnicastLocatorList>
          <locator><udpv4><address>127.0.0.1</address></udpv4></locator>
        </metatrafficUnicastLocatorList>
        <initialPeersList>
          <locator><udpv4><address>127.0.0.1</address></udpv4></locator>
        </initialPeersList>
      </builtin>
    </rtps>
  </participant>
</profiles>
