#include "speed_filter.hpp"

#include <memory>
#include <string>
#include <utility>

#include "distro.hpp"
#include "poses.hpp"

namespace robust_planner {

template <typename Message, typename Take>
rclcpp::SubscriptionBase::SharedPtr SpeedFilter::listen(const std::string& topic, Take take) {
  const auto node = node_.lock();
  if (!node || topic.empty()) return nullptr;
  const auto locked = [weak = weak_from_this(), take](typename Message::ConstSharedPtr message) {
    if (const auto self = weak.lock()) {
      const std::lock_guard<std::mutex> lock(self->mutex_);
      take(std::move(message));
    }
  };
  try {
    return rclcpp::create_subscription<Message>(*node, topic, rclcpp::QoS(1).transient_local(),
                                                locked);
  } catch (const std::exception& error) {  // It would end the server's executor.
    RCLCPP_ERROR(node->get_logger(), "cannot listen on '%s': %s", topic.c_str(), error.what());
    return nullptr;
  }
}

void SpeedFilter::follow(const std::shared_ptr<Node>& node, const std::string& topic) {
  const std::lock_guard<std::mutex> lock(mutex_);
  if (topic == topic_) return;
  node_ = node;
  topic_ = topic;
  info_.reset();
  grid_.reset();
  grid_subscription_.reset();
  info_subscription_ = listen<Info>(topic, [this](Info::ConstSharedPtr info) {
    if (!info_ || info_->filter_mask_topic != info->filter_mask_topic) {
      grid_.reset();
      grid_subscription_ = listen<Grid>(info->filter_mask_topic,
                                        [this](Grid::ConstSharedPtr grid) { grid_ = grid; });
    }
    info_ = info;
  });
}

std::optional<SpeedMask> SpeedFilter::mask(nav2_costmap_2d::Costmap2DROS* costmap) {
  std::unique_lock<std::mutex> lock(mutex_);
  const auto info = info_;
  const auto grid = grid_;
  lock.unlock();
  if (!info || !grid) return std::nullopt;

  geometry_msgs::msg::PoseStamped origin;  // Its stamp stays 0, which TF reads as "latest".
  origin.set__pose(grid->info.origin).header.frame_id = grid->header.frame_id;
  if (!grid->header.frame_id.empty() && !costmap->transformPoseToGlobalFrame(origin, origin)) {
    fail("TF_ERROR", "no transform for the speed mask in frame '" + grid->header.frame_id + "'");
  }
  return SpeedMask{info->type,        info->base,       info->multiplier,      grid->data,
                   grid->info.height, grid->info.width, grid->info.resolution, to_pose(origin)};
}

}  // namespace robust_planner
