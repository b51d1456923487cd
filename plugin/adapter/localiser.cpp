#include "localiser.hpp"

#include <string>
#include <vector>

#include "geometry_msgs/msg/pose_with_covariance_stamped.hpp"

namespace robust_planner {

using geometry_msgs::msg::PoseWithCovarianceStamped;

void Localiser::follow(rclcpp_lifecycle::LifecycleNode* node, const std::string& topic) {
  if (topic == topic_) return;
  topic_ = topic;
  subscriptions_.clear();
  {
    const std::lock_guard<std::mutex> lock(mutex_);
    covariance_.clear();
  }
  if (topic.empty()) return;

  const auto keep = [weak = weak_from_this()](const PoseWithCovarianceStamped& message) {
    if (const auto self = weak.lock()) {
      const std::lock_guard<std::mutex> lock(self->mutex_);
      self->covariance_.assign(message.pose.covariance.begin(), message.pose.covariance.end());
    }
  };
  // No one QoS hears both a pose that was latched earlier, as AMCL's is, and a volatile one. So one
  // of the two may not match, and the warning about that is turned off.
  rclcpp::SubscriptionOptions options;
  options.use_default_callbacks = false;
  try {
    for (const rclcpp::QoS& qos : {rclcpp::QoS(1).transient_local(), rclcpp::QoS(1)}) {
      subscriptions_.push_back(
          rclcpp::create_subscription<PoseWithCovarianceStamped>(*node, topic, qos, keep, options));
    }
  } catch (const std::exception& error) {  // It would end the server's executor.
    RCLCPP_ERROR(node->get_logger(), "cannot listen on '%s': %s", topic.c_str(), error.what());
  }
}

std::vector<double> Localiser::covariance() {
  const std::lock_guard<std::mutex> lock(mutex_);
  return covariance_;
}

}  // namespace robust_planner
