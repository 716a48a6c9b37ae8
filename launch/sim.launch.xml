<!-- A map, the planner, a simulated quadrotor and RViz: click a goal, and watch it fly. -->
<launch>
  <arg name="map" default="perlin" description="A map file, or a generated world: perlin, office, forest or walls"/>
  <arg name="sensor" default="" description="Fly on scans alone, from x500_depth, d435, mid360, vlp16 or lidar. Only the simulator then has the map"/>
  <arg name="start" default="[0.0, 0.0, 1.5]" description="Where the vehicle hovers at first, in free space"/>
  <arg name="config" default="$(find-pkg-share stitcher_ros)/config/stitcher.yaml" description="The parameter file"/>
  <arg name="namespace" default="" description="The namespace of every node"/>
  <arg name="rviz" default="true" description="Start RViz"/>
  <arg name="use_sim_time" default="false" description="Take the time from /clock"/>

  <let name="scans_alone" value="$(eval &quot;'$(var sensor)' != ''&quot;)"/>

  <!-- It sees the arguments above. -->
  <group>
    <let name="map" value="" if="$(var scans_alone)"/>
    <include file="$(find-pkg-share stitcher_ros)/launch/planner.launch.xml"/>
  </group>

  <node pkg="stitcher_ros" exec="stitcher_sim" namespace="$(var namespace)" output="screen" unless="$(var scans_alone)">
    <param from="$(var config)"/>
    <param name="start" value="$(var start)" type="str"/>
    <param name="map" value="$(var map)" type="str"/>
    <param name="use_sim_time" value="$(var use_sim_time)"/>
  </node>
  <node pkg="stitcher_ros" exec="stitcher_sim" namespace="$(var namespace)" output="screen" if="$(var scans_alone)">
    <param from="$(var config)"/>
    <param name="start" value="$(var start)" type="str"/>
    <param name="map" value="$(var map)" type="str"/>
    <param name="sensor.name" value="$(var sensor)" type="str"/>
    <param name="use_sim_time" value="$(var use_sim_time)"/>
  </node>
</launch>
