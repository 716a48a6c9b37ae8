<!-- A map, the planner, a simulated quadrotor and RViz: click a goal, and watch it fly. -->
<launch>
  <arg name="map" default="perlin" description="A map file, or perlin, office, forest, walls, grove or warehouse"/>
  <arg name="sensor" default="" description="Fly on scans alone, from x500_depth, d435, mid360, vlp16 or lidar. Only the simulator then has the map"/>
  <arg name="start" default="[0.0, 0.0, 1.5]" description="Where the vehicle hovers at first, in free space"/>
  <arg name="config" default="$(find-pkg-share stitcher_ros)/config/stitcher.yaml" description="The parameter file, or the name of a shipped one, such as agile"/>
  <arg name="namespace" default="" description="The namespace of every node and topic"/>
  <arg name="rviz" default="true" description="Whether to start RViz"/>
  <arg name="use_sim_time" default="false" description="Whether to take the time from /clock"/>

  <let name="world" value="$(var map)"/>
  <let name="map" value="" if="$(eval &quot;'$(var sensor)' != ''&quot;)"/>

  <!-- It sees the arguments above, and declares the rest. -->
  <include file="$(find-pkg-share stitcher_ros)/launch/planner.launch.xml"/>

  <node pkg="stitcher_ros" exec="stitcher_sim" namespace="$(var namespace)" output="screen">
    <param from="$(var config)"/>
    <param name="start" value="$(var start)" type="str"/>
    <param name="map" value="$(var world)" type="str"/>
    <param name="launch.sensor.name" value="$(var sensor)" type="str"/>
    <param name="launch.vehicle.name" value="$(var vehicle)" type="str"/>
    <param name="use_sim_time" value="$(var use_sim_time)"/>
    <remap from="odom" to="$(var odom)"/>
    <remap from="scan" to="$(var scan)"/>
  </node>
  <let name="map" value="$(var world)"/>
</launch>
