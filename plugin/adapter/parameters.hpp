// The bridge's parameters as ROS parameters, under the plugin's id.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "bridge.hpp"
#include "rclcpp_lifecycle/lifecycle_node.hpp"

namespace robust_planner {

// Returns what the launch, or an earlier life of the plugin, has set under `id`.
Values given_parameters(rclcpp_lifecycle::LifecycleNode* node, const std::string& id);

// Declares the bridge's parameters. Changes reach the bridge for as long as the result is kept.
std::vector<std::shared_ptr<void>> declare_parameters(rclcpp_lifecycle::LifecycleNode* node,
                                                      const std::string& id,
                                                      const std::shared_ptr<Bridge>& bridge);

}  // namespace robust_planner
