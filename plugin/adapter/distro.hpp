// All that differs between Nav2's distros. Each is told by its headers, and not by its name.
#pragma once

#include <memory>
#include <string>

#include "nav2_core/global_planner.hpp"

// From Lyrical on, a plugin gets Nav2's own kind of node, and a request may have viapoints.
#if __has_include("nav2_ros_common/lifecycle_node.hpp")
#define NAV2_HAS_VIAPOINTS 1
#else
#define NAV2_HAS_VIAPOINTS 0
#endif

// From Jazzy on, a request can be cancelled, and each kind of failure has its exception.
#if __has_include("nav2_core/planner_exceptions.hpp")
#define NAV2_HAS_ERROR_CODES 1
#include "nav2_core/planner_exceptions.hpp"
#else
#define NAV2_HAS_ERROR_CODES 0
#include "nav2_core/exceptions.hpp"
#endif

namespace robust_planner {

#if NAV2_HAS_VIAPOINTS
using ServerNode = nav2::LifecycleNode;
using TransformBuffer = nav2::TransformBuffer;
#else
using ServerNode = rclcpp_lifecycle::LifecycleNode;
using TransformBuffer = tf2_ros::Buffer;
#endif

// Throws the exception that planner_server turns into the error code of this name.
[[noreturn]] inline void fail([[maybe_unused]] const std::string& code, const std::string& cause) {
#if NAV2_HAS_ERROR_CODES
  if (code == "CANCELLED") throw nav2_core::PlannerCancelled(cause);
  if (code == "NO_VALID_PATH") throw nav2_core::NoValidPathCouldBeFound(cause);
  if (code == "TIMEOUT") throw nav2_core::PlannerTimedOut(cause);
  if (code == "TF_ERROR") throw nav2_core::PlannerTFError(cause);
  if (code == "START_OCCUPIED") throw nav2_core::StartOccupied(cause);
  if (code == "GOAL_OCCUPIED") throw nav2_core::GoalOccupied(cause);
  if (code == "START_OUTSIDE_MAP") throw nav2_core::StartOutsideMapBounds(cause);
  if (code == "GOAL_OUTSIDE_MAP") throw nav2_core::GoalOutsideMapBounds(cause);
#endif
  throw nav2_core::PlannerException(cause);
}

}  // namespace robust_planner
