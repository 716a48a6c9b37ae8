<?xml version="1.0"?>
<!-- The planner, the PX4 bridge and RViz, beside PX4 in Gazebo, which gives them its clock, its camera and the origin. -->
<launch>
  <arg name="model" default="x500_depth_0" description="The vehicle's name in Gazebo"/>
  <arg name="camera" default="true" description="Whether to pass its depth camera on to the planner"/>
  <arg name="map" default="" description="A map file or a generated world. On the camera, none is needed"/>
  <arg name="config" default="$(find-pkg-share stitcher_ros)/config/px4_depth.yaml" description="The parameter file"/>
  <arg name="link" default="mavlink" description="How to reach PX4: mavlink or dds"/>
  <arg name="drag" default="0.12" description="Drag to feed forward, in m/s² for each m/s. The default is the x500's"/>
  <arg name="auto_takeoff" default="false" description="Arm and take off unasked"/>
  <arg name="namespace" default="" description="The namespace of every node"/>
  <arg name="rviz" default="true" description="Start RViz"/>

  <!-- It sees the arguments above. -->
  <include file="$(find-pkg-share stitcher_ros)/launch/planner.launch.xml">
    <arg name="use_sim_time" value="true"/>
  </include>

  <let name="cloud_topic" value=""/>
  <let name="cloud_topic" value="/depth_camera/points" if="$(var camera)"/>
  <node pkg="stitcher_ros" exec="stitcher_gazebo" namespace="$(var namespace)" output="screen">
    <param from="$(var config)"/>
    <param name="model" value="$(var model)" type="str"/>
    <param name="link" value="base_link"/>
    <param name="cloud_topic" value="$(var cloud_topic)" type="str"/>
  </node>

  <node pkg="stitcher_ros" exec="stitcher_px4" namespace="$(var namespace)" output="screen">
    <param from="$(var config)"/>
    <param name="link" value="$(var link)"/>
    <param name="drag" value="$(var drag)"/>
    <param name="auto_takeoff" value="$(var auto_takeoff)"/>
    <param name="origin_topic" value="stitcher_gazebo/odom"/>
    <param name="use_sim_time" value="true"/>
  </node>
</launch>
