"""What drivers send, as the points of one instant. The messages may be rclpy's or a bag reader's."""
