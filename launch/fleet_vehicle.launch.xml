<?xml version="1.0"?>
<!-- One vehicle of fleet.launch.xml: a planner and a simulator in a namespace, on the map that all share. -->
<launch>
  <arg name="name" description="Its namespace, and its name in the fleet"/>
  <arg name="start" description="Where it hovers at first, as [x, y, z]"/>
  <arg name="goal" default="" description="A PoseStamped in YAML, which is sent if swap is true"/>
  <arg name="swap" default="false" description="Send the goal, ten seconds after the start"/>
  <arg name="config" default="$(find-pkg-share stitcher_ros)/config/stitcher.yaml" description="The parameter file, or the name of a shipped one"/>
  <arg name="vehicle" default="" description="x500, hummingbird or crazyflie. Empty leaves it to the parameter file"/>

  <let name="config" value="$(find-pkg-share stitcher_ros)/config/$(var config).yaml"
       if="$(eval &quot;r'''$(var config) '''[:-1].isidentifier() and not __import__('os').path.isfile(r'''$(var config) '''[:-1])&quot;)"/>

  <node pkg="stitcher_ros" exec="stitcher_planner" name="stitcher" namespace="$(var name)" output="screen">
    <param from="$(var config)"/>
    <param name="launch.vehicle.name" value="$(var vehicle)" type="str"/>
    <param name="fleet.name" value="$(var name)" type="str"/>
    <remap from="map_cloud" to="/map_cloud"/>
  </node>

  <node pkg="stitcher_ros" exec="stitcher_sim" namespace="$(var name)" output="screen">
    <param from="$(var config)"/>
    <param name="launch.vehicle.name" value="$(var vehicle)" type="str"/>
    <param name="start" value="$(var start)" type="str"/>
    <param name="child_frame_id" value="$(var name)/base_link"/>
  </node>

  <!-- A prefix waits, since a timer would read `name` only once the last vehicle has set it. -->
  <executable if="$(var swap)" launch-prefix="sh -c 'sleep 10; exec &quot;$@&quot;' sh"
              cmd="ros2 topic pub --once /$(var name)/goal_pose geometry_msgs/msg/PoseStamped $(var goal)"/>
</launch>
