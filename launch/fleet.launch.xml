<?xml version="1.0"?>
<!-- Four simulated vehicles in one map and one RViz. Each has its own planner, and they keep apart. -->
<launch>
  <arg name="config" default="$(find-pkg-share stitcher_ros)/config/stitcher.yaml" description="The parameter file, for all of them"/>
  <arg name="swap" default="true" description="Send each vehicle to the far corner, ten seconds after the start"/>
  <arg name="rviz" default="true" description="Start RViz"/>

  <node pkg="rviz2" exec="rviz2" name="rviz" if="$(var rviz)" args="-d $(find-pkg-share stitcher_ros)/rviz/fleet.rviz"/>

  <include file="$(find-pkg-share stitcher_ros)/launch/record.launch.xml"/>

  <node pkg="stitcher_ros" exec="stitcher_map" output="screen">
    <param name="map" value="forest"/>
  </node>

  <include file="$(find-pkg-share stitcher_ros)/launch/fleet_vehicle.launch.xml">
    <arg name="name" value="uav1"/>
    <arg name="start" value="[-9, -4, 2]"/>
    <arg name="goal" value="{pose: {position: {x: 9, y: 4, z: 2}}}"/>
  </include>
  <include file="$(find-pkg-share stitcher_ros)/launch/fleet_vehicle.launch.xml">
    <arg name="name" value="uav2"/>
    <arg name="start" value="[9, -4, 2]"/>
    <arg name="goal" value="{pose: {position: {x: -9, y: 4, z: 2}}}"/>
  </include>
  <include file="$(find-pkg-share stitcher_ros)/launch/fleet_vehicle.launch.xml">
    <arg name="name" value="uav3"/>
    <arg name="start" value="[9, 4, 2]"/>
    <arg name="goal" value="{pose: {position: {x: -9, y: -4, z: 2}}}"/>
  </include>
  <include file="$(find-pkg-share stitcher_ros)/launch/fleet_vehicle.launch.xml">
    <arg name="name" value="uav4"/>
    <arg name="start" value="[-9, 4, 2]"/>
    <arg name="goal" value="{pose: {position: {x: 9, y: -4, z: 2}}}"/>
  </include>
</launch>
