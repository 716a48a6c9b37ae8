<?xml version="1.0"?>
<!-- Gazebo with our quadrotor, the planner and RViz: click a goal, and watch it fly there on its sensor alone. -->
<launch>
  <arg name="world" default="grove" description="An SDF world, any other map file, or grove, warehouse, perlin, office, forest or walls"/>
  <arg name="start" default="[0.0, 0.0, 1.5]" description="Where the vehicle hovers at first, in free space"/>
  <arg name="map" default="" description="A map for the planner, which it otherwise lacks"/>
  <arg name="config" default="$(find-pkg-share stitcher_ros)/config/gazebo.yaml" description="The parameter file, which names the sensor"/>
  <arg name="namespace" default="" description="The namespace of every node"/>
  <arg name="gui" default="true" description="Open Gazebo's window"/>
  <arg name="rviz" default="true" description="Start RViz"/>

  <!-- It sees the arguments above. -->
  <include file="$(find-pkg-share stitcher_ros)/launch/planner.launch.xml">
    <arg name="use_sim_time" value="true"/>
    <arg name="sensor" value=""/>
  </include>

  <node pkg="stitcher_ros" exec="stitcher_gazebo_sim" namespace="$(var namespace)" output="screen">
    <param from="$(var config)"/>
    <param name="world" value="$(var world)" type="str"/>
    <param name="start" value="$(var start)" type="str"/>
    <param name="gui" value="$(var gui)"/>
    <remap from="odom" to="$(var odom)"/>
    <remap from="scan" to="$(var scan)"/>
  </node>
</launch>
