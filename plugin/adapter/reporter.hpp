// The plugin's markers and diagnostics.
#pragma once

#include <memory>
#include <mutex>
#include <string>
#include <vector>

#include "bridge.hpp"
#include "diagnostic_msgs/msg/diagnostic_array.hpp"
#include "rclcpp/rclcpp.hpp"
#include "rclcpp_lifecycle/lifecycle_node.hpp"
#include "visualization_msgs/msg/marker_array.hpp"

namespace robust_planner {

// Any thread may call it.
class Reporter {
 public:
  Reporter(const std::shared_ptr<rclcpp_lifecycle::LifecycleNode>& node, const std::string& id);

  // Makes a request's outcome the status, and publishes it.
  void record(const Reply& reply);
  void publish_status();

  bool is_watched() const { return markers_->get_subscription_count() > 0; }
  // Replaces all earlier markers.
  void draw(const std::vector<Drawing>& drawings, const std_msgs::msg::Header& header);

 private:
  rclcpp::Clock::SharedPtr clock_;
  rclcpp::Publisher<diagnostic_msgs::msg::DiagnosticArray>::SharedPtr diagnostics_;
  rclcpp::Publisher<visualization_msgs::msg::MarkerArray>::SharedPtr markers_;
  std::mutex status_mutex_;
  diagnostic_msgs::msg::DiagnosticStatus status_;
};

}  // namespace robust_planner
