// Nav2's speed filter: the latest CostmapFilterInfo on a topic, and the mask that it names.
#pragma once

#include <memory>
#include <mutex>
#include <optional>
#include <string>

#include "bridge.hpp"
#include "nav2_costmap_2d/costmap_2d_ros.hpp"
#include "nav2_msgs/msg/costmap_filter_info.hpp"
#include "nav_msgs/msg/occupancy_grid.hpp"
#include "rclcpp/rclcpp.hpp"
#include "rclcpp_lifecycle/lifecycle_node.hpp"

namespace robust_planner {

class SpeedFilter : public std::enable_shared_from_this<SpeedFilter> {
 public:
  using Node = rclcpp_lifecycle::LifecycleNode;

  // Listens on `topic` from now on, or for an empty one on none.
  void follow(const std::shared_ptr<Node>& node, const std::string& topic);
  // Returns the latest mask in the costmap's frame, if one has come. Any thread may call it.
  std::optional<SpeedMask> mask(nav2_costmap_2d::Costmap2DROS* costmap);

 private:
  using Info = nav2_msgs::msg::CostmapFilterInfo;
  using Grid = nav_msgs::msg::OccupancyGrid;

  // Calls `take` with each message, under the lock. Returns null if the topic's name is bad.
  template <typename Message, typename Take>
  rclcpp::SubscriptionBase::SharedPtr listen(const std::string& topic, Take take);

  std::mutex mutex_;
  std::weak_ptr<Node> node_;
  std::string topic_;
  rclcpp::SubscriptionBase::SharedPtr info_subscription_, grid_subscription_;
  Info::ConstSharedPtr info_;
  Grid::ConstSharedPtr grid_;
};

}  // namespace robust_planner
