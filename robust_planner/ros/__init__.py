"""The ROS 2 node: it converts messages, calls the session and reports."""
