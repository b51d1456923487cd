// What a plugin needs of its server: a node with parameters, a costmap and a clock.
#pragma once

#include <memory>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

#include "nav2_costmap_2d/costmap_2d_ros.hpp"
#include "nav2_util/node_utils.hpp"
#include "pluginlib/class_loader.hpp"
#include "rclcpp_lifecycle/lifecycle_node.hpp"

namespace drives {

template <typename Plugin>
class Server {
 public:
  Server(const std::string& name, const std::string& interface, std::string id,
         std::shared_ptr<nav2_costmap_2d::Costmap2DROS> costmap)
      : node(std::make_shared<rclcpp_lifecycle::LifecycleNode>(name)),
        costmap(std::move(costmap)),
        id_(std::move(id)),
        loader_("nav2_core", interface) {
    check(rcl_enable_ros_time_override(node->get_clock()->get_clock_handle()));
  }

  ~Server() {
    unload();
    costmap->cleanup();  // Its destructor would unload its layers' library before the layers.
  }

  // Replaces the plugin with a new one, which remembers nothing.
  void load() {
    unload();
    auto fresh = loader_.createSharedInstance(nav2_util::get_plugin_type_param(node, id_));
    fresh->configure(node, id_, costmap->getTfBuffer(), costmap);
    fresh->activate();
    plugin = std::move(fresh);
  }

  void set_time(const rclcpp::Time& now) {
    check(rcl_set_ros_time_override(node->get_clock()->get_clock_handle(), now.nanoseconds()));
  }

  std::vector<std::string> parameter_names() const { return node->list_parameters({}, 0).names; }

  const std::shared_ptr<rclcpp_lifecycle::LifecycleNode> node;
  const std::shared_ptr<nav2_costmap_2d::Costmap2DROS> costmap;
  std::shared_ptr<Plugin> plugin;

 private:
  static void check(rcl_ret_t status) {
    if (status != RCL_RET_OK) throw std::runtime_error("cannot set the simulated time");
  }

  void unload() {
    if (!plugin) return;
    plugin->deactivate();
    plugin->cleanup();
    plugin.reset();
  }

  const std::string id_;
  pluginlib::ClassLoader<Plugin> loader_;
};

}  // namespace drives
