// The localiser's latest covariance, from a topic that may change while the robot runs.
#pragma once

#include <memory>
#include <mutex>
#include <string>
#include <vector>

#include "rclcpp/rclcpp.hpp"
#include "rclcpp_lifecycle/lifecycle_node.hpp"

namespace robust_planner {

class Localiser : public std::enable_shared_from_this<Localiser> {
 public:
  // Listens on `topic` from now on, or for an empty one on none. One thread at a time may call it.
  void follow(rclcpp_lifecycle::LifecycleNode* node, const std::string& topic);
  // Returns the 36 values of the latest message, or none. Any thread may call it.
  std::vector<double> covariance();

 private:
  std::string topic_;
  std::vector<rclcpp::SubscriptionBase::SharedPtr> subscriptions_;
  std::mutex mutex_;
  std::vector<double> covariance_;
};

}  // namespace robust_planner
