<!-- A map, the planner, the PX4 bridge and RViz, beside a PX4 that is already running. -->
<launch>
  <arg name="map" default="walls" description="A map file or a generated world, or none if your mapper publishes map_cloud"/>
  <arg name="link" default="mavlink" description="How to reach PX4: mavlink or dds"/>
  <arg name="drag" default="0.0" description="Drag to feed forward, in m/s² for each m/s. PX4's SIH simulator has 1.0"/>
  <arg name="auto_takeoff" default="false" description="Arm and take off unasked. For simulation only"/>
  <arg name="config" default="$(find-pkg-share stitcher_ros)/config/px4.yaml" description="The parameter file"/>
  <arg name="namespace" default="" description="The namespace of every node"/>
  <arg name="rviz" default="true" description="Start RViz"/>
  <arg name="use_sim_time" default="false" description="Take the time from /clock"/>

  <!-- `ros2 launch` refuses an empty value, so "none" stands for one. -->
  <let name="map" value="" if="$(eval &quot;r'''$(var map) ''' == 'none '&quot;)"/>

  <!-- It sees the arguments above. -->
  <include file="$(find-pkg-share stitcher_ros)/launch/planner.launch.xml"/>

  <node pkg="stitcher_ros" exec="stitcher_px4" namespace="$(var namespace)" output="screen">
    <param from="$(var config)"/>
    <param name="link" value="$(var link)"/>
    <param name="drag" value="$(var drag)"/>
    <param name="auto_takeoff" value="$(var auto_takeoff)"/>
    <param name="use_sim_time" value="$(var use_sim_time)"/>
  </node>
</launch>
