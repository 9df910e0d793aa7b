<?xml version="1.0" encoding="UTF-8"?>
<!--
  Fast DDS for links that lose packets, such as Wi-Fi. Gavel's processes load this file unless you
  have a profile of your own: then copy the two settings into yours.
-->
<profiles xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
  <!--
    By default a datagram holds up to 64 KB, and is lost whole with any one of its IP fragments.
    At this size each is one frame, and is sent again by itself. Needs Fast DDS 2.6.9 or 2.14.2.
  -->
  <participant profile_name="gavel_participant" is_default_profile="true">
    <rtps>
      <propertiesPolicy>
        <properties>
          <property>
            <name>fastdds.max_message_size</name>
            <value>1400</value>
          </property>
        </properties>
      </propertiesPolicy>
    </rtps>
  </participant>
  <!--
    A reader asks for what it missed only at the writer's next heartbeat, and holds back all later
    messages until then. The default of 3 s is most of a robot's lease.
  -->
  <data_writer profile_name="gavel_writer" is_default_profile="true">
    <times>
      <heartbeatPeriod>
        <sec>0</sec>
        <nanosec>100000000</nanosec>
      </heartbeatPeriod>
    </times>
  </data_writer>
</profiles>
