#include "reporter.hpp"

#include <algorithm>
#include <cctype>
#include <memory>
#include <string>
#include <vector>

namespace robust_planner {

using diagnostic_msgs::msg::DiagnosticArray;
using visualization_msgs::msg::Marker;
using visualization_msgs::msg::MarkerArray;

namespace {

// A plugin's id may have characters that a topic's name may not.
std::string markers_topic(std::string id) {
  std::replace_if(
      id.begin(), id.end(), [](unsigned char each) { return !std::isalnum(each); }, '_');
  return (std::isdigit(static_cast<unsigned char>(id[0])) ? "~/_" : "~/") + id + "/markers";
}

}  // namespace

Reporter::Reporter(const std::shared_ptr<rclcpp_lifecycle::LifecycleNode>& node,
                   const std::string& id)
    : clock_(node->get_clock()),
      diagnostics_(rclcpp::create_publisher<DiagnosticArray>(*node, "/diagnostics", 10)),
      markers_(rclcpp::create_publisher<MarkerArray>(*node, markers_topic(id), 1)) {
  status_.name = node->get_node_base_interface()->get_fully_qualified_name() + (": " + id);
  status_.hardware_id = "none";
  status_.message = "no request yet";
}

void Reporter::record(const Reply& reply) {
  {
    const std::lock_guard<std::mutex> lock(status_mutex_);
    status_.level = static_cast<unsigned char>(reply.level);
    status_.message = reply.message;
    status_.values.clear();
    for (const auto& [key, value] : reply.values) {
      status_.values.emplace_back().set__key(key).set__value(value);
    }
  }
  publish_status();
}

void Reporter::publish_status() {
  DiagnosticArray array;
  array.header.stamp = clock_->now();
  const std::lock_guard<std::mutex> lock(status_mutex_);
  array.status = {status_};
  diagnostics_->publish(array);
}

void Reporter::draw(const std::vector<Drawing>& drawings, const std_msgs::msg::Header& header) {
  MarkerArray array;
  array.markers.emplace_back().set__header(header).set__action(Marker::DELETEALL);
  for (const Drawing& drawing : drawings) {
    const int id = static_cast<int>(array.markers.size());
    Marker& marker = array.markers.emplace_back();
    marker.set__header(header).set__ns(drawing.name).set__id(id).set__type(drawing.marker_type);
    marker.pose.position.z = drawing.height;
    marker.scale.set__x(drawing.scale[0]).set__y(drawing.scale[1]).set__z(drawing.scale[2]);
    const auto& [red, green, blue, alpha] = drawing.rgba;
    marker.color.set__r(red).set__g(green).set__b(blue).set__a(alpha);
    for (const auto& [x, y] : drawing.points) marker.points.emplace_back().set__x(x).set__y(y);
  }
  markers_->publish(array);
}

}  // namespace robust_planner
