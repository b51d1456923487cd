#include "navigation.hpp"

#include <string>
#include <vector>

#include "costmap.hpp"
#include "nav2_core/planner_exceptions.hpp"
#include "tf2/utils.h"
#include "tf2_geometry_msgs/tf2_geometry_msgs.hpp"

namespace drives {
namespace {

using geometry_msgs::msg::PoseStamped;

tf2::Transform to_transform(const Pose& pose) {
  const auto [x, y, yaw] = pose;
  return tf2::Transform(tf2::Quaternion({0, 0, 1}, yaw), {x, y, 0});
}

PoseStamped to_message(const tf2::Transform& pose, const char* frame, const rclcpp::Time& now) {
  PoseStamped message;
  message.header.set__frame_id(frame).set__stamp(now);
  tf2::toMsg(pose, message.pose);
  return message;
}

geometry_msgs::msg::Twist to_twist(const Velocity& velocity) {
  geometry_msgs::msg::Twist twist;
  twist.linear.set__x(velocity[0]).set__y(velocity[1]);
  twist.angular.z = velocity[2];
  return twist;
}

// A static transform holds at any time, so no look-up waits for a clock that only we move.
void link(tf2_ros::Buffer* frames, const char* parent, const char* child,
          const tf2::Transform& child_in_parent) {
  geometry_msgs::msg::TransformStamped message;
  message.header.frame_id = parent;
  message.child_frame_id = child;
  message.transform = tf2::toMsg(child_in_parent);
  frames->setTransform(message, "drives", /*is_static=*/true);
}

}  // namespace

Navigation::Navigation(const nav2_costmap_2d::Costmap2D& world)
    : planner_("planner_server", "nav2_core::GlobalPlanner", "GridBased",
               make_costmap("global_costmap", world)),
      controller_("controller_server", "nav2_core::Controller", "FollowPath",
                  make_costmap("local_costmap", world)),
      goal_checkers_("nav2_core", "nav2_core::GoalChecker") {
  controller_.node->declare_parameter("controller_frequency", rclcpp::PARAMETER_DOUBLE);
  const std::string id = "goal_checker";
  goal_checker_ =
      goal_checkers_.createSharedInstance(nav2_util::get_plugin_type_param(controller_.node, id));
  goal_checker_->initialize(controller_.node, id, controller_.costmap);
}

void Navigation::begin(bool keep_planner) {
  if (!keep_planner || !planner_.plugin) planner_.load();
  controller_.load();
}

std::vector<std::string> Navigation::parameter_names() const {
  std::vector<std::string> names = planner_.parameter_names();
  for (const std::string& name : controller_.parameter_names()) names.push_back(name);
  return names;
}

void Navigation::place(double seconds, const Pose& actual, const Pose& believed) {
  now_ = rclcpp::Time(0, 0, RCL_ROS_TIME) + rclcpp::Duration::from_seconds(seconds);
  planner_.set_time(now_);
  controller_.set_time(now_);
  actual_ = actual;
  believed_ = believed;
  const tf2::Transform odom_in_map = to_transform(believed) * to_transform(actual).inverse();
  for (const auto& costmap : {planner_.costmap, controller_.costmap}) {
    link(costmap->getTfBuffer().get(), "map", "odom", odom_in_map);
    link(costmap->getTfBuffer().get(), "odom", "base_link", to_transform(actual));
  }
}

void Navigation::update_local_costmap() {
  const auto [x, y, yaw] = actual_;
  controller_.costmap->getLayeredCostmap()->updateMap(x, y, yaw);
}

std::vector<Pose> Navigation::plan(const Pose& goal) {
  const nav_msgs::msg::Path path = planner_.plugin->createPlan(
      to_message(to_transform(believed_), "map", now_), to_message(to_transform(goal), "map", now_),
      /*cancel_checker=*/[] { return false; });
  if (path.poses.empty()) throw nav2_core::NoValidPathCouldBeFound("the path is empty");

  std::vector<Pose> poses;
  for (const auto& [header, pose] : path.poses) {
    poses.push_back({pose.position.x, pose.position.y, tf2::getYaw(pose.orientation)});
  }
  path_end_ = poses.back();
  controller_.plugin->setPlan(path);
  goal_checker_->reset();
  return poses;
}

bool Navigation::has_arrived(const Velocity& velocity) {
  const PoseStamped robot = to_message(to_transform(believed_), "map", now_);
  const PoseStamped end = to_message(to_transform(path_end_), "map", now_);
  return goal_checker_->isGoalReached(robot.pose, end.pose, to_twist(velocity));
}

Velocity Navigation::steer(const Velocity& velocity) {
  const auto command = controller_.plugin->computeVelocityCommands(
      to_message(to_transform(actual_), "odom", now_), to_twist(velocity), goal_checker_.get());
  return {command.twist.linear.x, command.twist.linear.y, command.twist.angular.z};
}

}  // namespace drives
