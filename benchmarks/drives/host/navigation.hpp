// A planner, a controller and a goal checker, called as Nav2's servers call them, one step at a
// time. The odom frame is the true world, so the map frame carries the localiser's error.
#pragma once

#include <array>
#include <memory>
#include <string>
#include <vector>

#include "nav2_core/controller.hpp"
#include "nav2_core/global_planner.hpp"
#include "nav2_core/goal_checker.hpp"
#include "server.hpp"

namespace drives {

using Pose = std::array<double, 3>;      // x, y and yaw
using Velocity = std::array<double, 3>;  // forward, to the left, and anticlockwise

class Navigation {
 public:
  explicit Navigation(const nav2_costmap_2d::Costmap2D& world);

  // Readies the plugins for a new drive.
  void begin(bool keep_planner);
  std::vector<std::string> parameter_names() const;

  void place(double seconds, const Pose& actual, const Pose& believed);
  void update_local_costmap();

  // Plans from the believed pose, and hands the path to the controller. Throws PlannerException.
  std::vector<Pose> plan(const Pose& goal);
  // These two need a path. `steer` throws ControllerException.
  bool has_arrived(const Velocity& velocity);
  Velocity steer(const Velocity& velocity);

 private:
  Server<nav2_core::GlobalPlanner> planner_;
  Server<nav2_core::Controller> controller_;
  pluginlib::ClassLoader<nav2_core::GoalChecker> goal_checkers_;
  std::shared_ptr<nav2_core::GoalChecker> goal_checker_;

  rclcpp::Time now_;
  Pose actual_{}, believed_{}, path_end_{};
};

}  // namespace drives
