<?xml version="1.0"?>
<!-- The planner, and on request a map, RViz and a recording. A launch file that includes this one takes its arguments too. -->
<launch>
  <arg name="map" default="" description="A map file, or perlin, office, forest, walls, grove or warehouse. Leave it empty if your own mapper publishes map_cloud"/>
  <arg name="sensor" default="" description="Fly on scans from x500_depth, d435, mid360, vlp16 or lidar, or on depth images. A map is then a prior. Empty leaves it to the parameter file"/>
  <arg name="vehicle" default="" description="Plan for the rotors of x500, hummingbird or crazyflie. Empty leaves it to the parameter file"/>
  <arg name="mission" default="" description="A mission file to fly, or inspection, the example. Empty leaves it to the parameter file"/>
  <arg name="config" default="$(find-pkg-share stitcher_ros)/config/stitcher.yaml" description="The parameter file, or the name of a shipped one, such as agile"/>
  <arg name="odom" default="odom" description="The topic of the odometry"/>
  <arg name="scan" default="scan" description="The topic of the sensor's clouds"/>
  <arg name="depth" default="depth/image" description="The topic of the depth images, with sensor:=depth"/>
  <arg name="camera_info" default="$(eval &quot;'$(var depth)'[:'$(var depth)'.rfind('/') + 1] + 'camera_info'&quot;)" description="The topic of their CameraInfo. The default lies beside them"/>
  <arg name="map_cloud" default="map_cloud" description="The topic of the map"/>
  <arg name="namespace" default="" description="The namespace of every node and topic"/>
  <arg name="rviz" default="true" description="Whether to start RViz"/>
  <arg name="use_sim_time" default="false" description="Whether to take the time from /clock"/>

  <let name="config" value="$(find-pkg-share stitcher_ros)/config/$(var config).yaml"
       if="$(eval &quot;r'''$(var config) '''[:-1].isidentifier() and not __import__('os').path.isfile(r'''$(var config) '''[:-1])&quot;)"/>

  <!-- It comes first: where RViz is missing, launch gives up and leaves any earlier node running. -->
  <node pkg="rviz2" exec="rviz2" name="rviz" namespace="$(var namespace)" if="$(var rviz)"
        args="-d $(find-pkg-share stitcher_ros)/rviz/stitcher.rviz">
    <param name="use_sim_time" value="$(var use_sim_time)"/>
    <remap from="odom" to="$(var odom)"/>
    <remap from="scan" to="$(var scan)"/>
    <remap from="map_cloud" to="$(var map_cloud)"/>
  </node>

  <include file="$(find-pkg-share stitcher_ros)/launch/record.launch.xml"/>

  <!-- Our nodes take launch.NAME for NAME, unless it is empty: that must not undo the parameter file's. -->
  <node pkg="stitcher_ros" exec="stitcher_planner" name="stitcher" namespace="$(var namespace)" output="screen">
    <param from="$(var config)"/>
    <param name="launch.sensor.name" value="$(var sensor)" type="str"/>
    <param name="launch.vehicle.name" value="$(var vehicle)" type="str"/>
    <param name="launch.mission.file" value="$(var mission)" type="str"/>
    <param name="use_sim_time" value="$(var use_sim_time)"/>
    <remap from="odom" to="$(var odom)"/>
    <remap from="scan" to="$(var scan)"/>
    <remap from="depth/image" to="$(var depth)"/>
    <remap from="depth/camera_info" to="$(var camera_info)"/>
    <remap from="map_cloud" to="$(var map_cloud)"/>
  </node>

  <!-- Only if a map is given. Humble has no not-equals, and a path may hold quotes and backslashes. -->
  <node pkg="stitcher_ros" exec="stitcher_map" name="stitcher_map" namespace="$(var namespace)" output="screen"
        if="$(eval &quot;r'''$(var map) ''' != ' '&quot;)">
    <param from="$(var config)"/>
    <param name="map" value="$(var map)" type="str"/>
    <param name="launch.sensor.name" value="$(var sensor)" type="str"/>
    <param name="use_sim_time" value="$(var use_sim_time)"/>
    <remap from="map_cloud" to="$(var map_cloud)"/>
  </node>
</launch>
