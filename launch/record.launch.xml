<?xml version="1.0"?>
<!-- With record:=true, what `stitcher review` needs goes into a new bag in the working folder. The other launch files include this one. -->
<launch>
  <arg name="record" default="false" description="Record a bag for stitcher review"/>
  <arg name="record_scans" default="false" description="Record the scans and depth images too. They are large"/>
  <arg name="namespace" default="" description="The namespace of the topics. With none, every vehicle's are recorded"/>
  <arg name="use_sim_time" default="false" description="Whether to take the time from /clock"/>

  <!-- A pattern, since the way to list topics differs between releases of ROS. Each alternative is the end of a name. -->
  <let name="recorded" value="stitcher/(status|trajectory|setpoint|live_map|progress)|stitcher_px4/status|goal_pose|waypoints"/>
  <let name="recorded" value="$(var recorded)|$(var odom odom)|$(var map_cloud map_cloud)"/>
  <let name="recorded" if="$(var record_scans)"
       value="$(var recorded)|$(var scan scan)|$(var depth depth/image)|$(var camera_info depth/camera_info)|scan[2-4]|depth[2-4]/(image|camera_info)"/>
  <let name="recorded" value="$(eval &quot;'(^|' + '$(var namespace)'.strip('/') + '/)($(var recorded)|/tf|/tf_static|/parameter_events)' + chr(36)&quot;)"/>
  <let name="record" value="true" if="$(var record_scans)"/>

  <group if="$(var record)">
    <executable cmd="ros2 bag record --regex $(var recorded)" output="screen" unless="$(var use_sim_time)"/>
    <executable cmd="ros2 bag record --use-sim-time --regex $(var recorded)" output="screen" if="$(var use_sim_time)"/>
  </group>
</launch>
