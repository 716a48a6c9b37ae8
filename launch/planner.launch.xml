<?xml version="1.0"?>
<!-- The planner, and on request a map and RViz. -->
<launch>
  <arg name="map" default="" description="A map file, or perlin, office, forest or walls. Leave it empty if your own mapper publishes map_cloud"/>
  <arg name="sensor" default="" description="Fly on scans from x500_depth, d435, mid360, vlp16 or lidar. A map is then a prior. Empty leaves it to the parameter file"/>
  <arg name="config" default="$(find-pkg-share stitcher_ros)/config/stitcher.yaml" description="The parameter file"/>
  <arg name="namespace" default="" description="The namespace of every node and topic"/>
  <arg name="rviz" default="true" description="Whether to start RViz"/>
  <arg name="use_sim_time" default="false" description="Whether to take the time from /clock"/>

  <!-- It comes first: where RViz is missing, launch gives up and leaves any earlier node running. -->
  <node pkg="rviz2" exec="rviz2" name="rviz" namespace="$(var namespace)" if="$(var rviz)"
        args="-d $(find-pkg-share stitcher_ros)/rviz/stitcher.rviz">
    <param name="use_sim_time" value="$(var use_sim_time)"/>
  </node>

  <!-- Twice, since a param has no condition, and an empty sensor must not undo the parameter file's. -->
  <let name="names_sensor" value="$(eval &quot;'$(var sensor)' != ''&quot;)"/>
  <node pkg="stitcher_ros" exec="stitcher_planner" name="stitcher" namespace="$(var namespace)" output="screen"
        unless="$(var names_sensor)">
    <param from="$(var config)"/>
    <param name="use_sim_time" value="$(var use_sim_time)"/>
  </node>
  <node pkg="stitcher_ros" exec="stitcher_planner" name="stitcher" namespace="$(var namespace)" output="screen"
        if="$(var names_sensor)">
    <param from="$(var config)"/>
    <param name="sensor.name" value="$(var sensor)" type="str"/>
    <param name="use_sim_time" value="$(var use_sim_time)"/>
  </node>

  <!-- Only if a map is given. Humble has no not-equals, and a path may hold quotes and backslashes. -->
  <node pkg="stitcher_ros" exec="stitcher_map" name="stitcher_map" namespace="$(var namespace)" output="screen"
        if="$(eval &quot;r'''$(var map) ''' != ' '&quot;)">
    <param from="$(var config)"/>
    <param name="map" value="$(var map)" type="str"/>
    <param name="use_sim_time" value="$(var use_sim_time)"/>
  </node>
</launch>
