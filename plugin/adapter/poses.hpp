// Poses of ROS messages, as the planners take them.
#pragma once

#include <cmath>

#include "bridge.hpp"
#include "geometry_msgs/msg/pose_stamped.hpp"

namespace robust_planner {

// Returns a pose as it is seen from above. It must be in the costmap's frame.
inline Pose to_pose(const geometry_msgs::msg::PoseStamped& stamped) {
  const auto& q = stamped.pose.orientation;
  const double yaw =
      std::atan2(2 * (q.w * q.z + q.x * q.y), q.w * q.w + q.x * q.x - q.y * q.y - q.z * q.z);
  return {stamped.pose.position.x, stamped.pose.position.y, yaw};
}

}  // namespace robust_planner
