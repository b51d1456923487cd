// The plugin that planner_server loads. It hands each request to Python, where all planning is
// done.

#include <chrono>
#include <cmath>
#include <functional>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "bridge.hpp"
#include "distro.hpp"
#include "lifecycle_msgs/msg/state.hpp"
#include "localiser.hpp"
#include "parameters.hpp"
#include "pluginlib/class_list_macros.hpp"
#include "poses.hpp"
#include "reporter.hpp"
#include "speed_filter.hpp"

namespace robust_planner {

using geometry_msgs::msg::PoseStamped;
using nav_msgs::msg::Path;

namespace {

Path to_path(const std::vector<Pose>& poses, const std_msgs::msg::Header& header) {
  Path path;
  path.header = header;
  path.poses.reserve(poses.size());
  for (const auto& [x, y, yaw] : poses) {
    PoseStamped& stamped = path.poses.emplace_back();
    stamped.header.frame_id = header.frame_id;  // Its stamp stays 0, which TF reads as "latest".
    stamped.pose.position.set__x(x).set__y(y);
    stamped.pose.orientation.set__z(std::sin(yaw / 2)).set__w(std::cos(yaw / 2));
  }
  return path;
}

Bridge::Log log_to(const rclcpp::Logger& logger) {
  return [logger](Level level, const std::string& text) {
    if (level == Level::kOk) RCLCPP_INFO(logger, "%s", text.c_str());
    if (level == Level::kWarning) RCLCPP_WARN(logger, "%s", text.c_str());
    if (level == Level::kError) RCLCPP_ERROR(logger, "%s", text.c_str());
  };
}

// On a signal or a deactivation the server waits for the plan under way, and does not cancel it.
bool is_going_down(ServerNode* node) {
  using lifecycle_msgs::msg::State;
  const auto state = node->get_current_state().id();
  return state == State::TRANSITION_STATE_DEACTIVATING ||
         state == State::TRANSITION_STATE_SHUTTINGDOWN ||
         !rclcpp::ok(node->get_node_base_interface()->get_context());
}

}  // namespace

class RobustPlanner : public nav2_core::GlobalPlanner {
 public:
  void configure(const ServerNode::WeakPtr& parent, std::string id,
                 std::shared_ptr<TransformBuffer> /*transforms*/,
                 std::shared_ptr<nav2_costmap_2d::Costmap2DROS> costmap) override {
    const auto node = parent.lock();
    node_ = parent;
    costmap_ = std::move(costmap);
    bridge_ = std::make_shared<Bridge>(given_parameters(node.get(), id),
                                       log_to(node->get_logger().get_child(id)));
    parameter_callbacks_ = declare_parameters(node.get(), id, bridge_);
    reporter_ = std::make_shared<Reporter>(node, id);
    localiser_ = std::make_shared<Localiser>();
    speed_filter_ = std::make_shared<SpeedFilter>();
  }

  void activate() override {
    // Diagnostics that stop coming are shown as stale, and a topic's parameter may have changed.
    const auto keep_up = [parent = node_, bridge = bridge_, reporter = reporter_,
                          localiser = localiser_, speed_filter = speed_filter_] {
      reporter->publish_status();
      if (const auto node = parent.lock()) {
        localiser->follow(node.get(), bridge->covariance_topic());
        speed_filter->follow(node, bridge->speed_filter_topic());
      }
    };
    keep_up();
    timer_ = node_.lock()->create_wall_timer(std::chrono::seconds(1), keep_up);
  }

  void deactivate() override { timer_.reset(); }

  void cleanup() override {
    parameter_callbacks_.clear();
    localiser_.reset();
    speed_filter_.reset();
    reporter_.reset();
    bridge_.reset();
    costmap_.reset();
  }

#if NAV2_HAS_VIAPOINTS
  Path createPlan(const PoseStamped& start, const PoseStamped& goal,
                  const std::vector<PoseStamped>& viapoints,
                  std::function<bool()> is_cancelled) override {
    std::vector<PoseStamped> goals = viapoints;
    for (PoseStamped& via : goals) {  // The server transforms only the start and the goal.
      const std::string frame = via.header.frame_id;
      if (!frame.empty() && !costmap_->transformPoseToGlobalFrame(via, via)) {
        throw nav2_core::PlannerTFError("no transform for a viapoint in frame '" + frame + "'");
      }
    }
    goals.push_back(goal);
    return plan(start, goals, is_cancelled);
  }
#elif NAV2_HAS_ERROR_CODES
  Path createPlan(const PoseStamped& start, const PoseStamped& goal,
                  std::function<bool()> is_cancelled) override {
    return plan(start, {goal}, is_cancelled);
  }
#else
  Path createPlan(const PoseStamped& start, const PoseStamped& goal) override {
    return plan(start, {goal}, nullptr);
  }
#endif

 private:
  Path plan(const PoseStamped& start, const std::vector<PoseStamped>& goals,
            const std::function<bool()>& is_cancelled) {
    // The server's two actions have a thread each.
    const std::lock_guard<std::mutex> turn(planning_);
    const auto node = node_.lock();
    const rclcpp::Time now = node->now();
    read_costmap();
    request_.covariance = localiser_->covariance();
    request_.speed_mask = speed_filter_->mask(costmap_.get());
    request_.now_ns = now.nanoseconds();
    request_.poses = {to_pose(start)};
    for (const PoseStamped& goal : goals) request_.poses.push_back(to_pose(goal));
    request_.is_later_leg = std::exchange(next_legs_start_, std::nullopt) == start;

    const Reply reply = bridge_->plan(
        request_, [&] { return (is_cancelled && is_cancelled()) || is_going_down(node.get()); });

    std_msgs::msg::Header header;
    header.set__frame_id(request_.frame).set__stamp(now);
    reporter_->record(reply);
    if (reporter_->is_watched()) reporter_->draw(bridge_->drawings(), header);
    if (!reply.code.empty()) fail(reply.code, reply.message);
    Path path = to_path(reply.poses, header);
    next_legs_start_ = PoseStamped(path.poses.back()).set__header(header);
    return path;
  }

  // The cells are copied, so that the costmap is not locked while Python plans or waits its turn.
  void read_costmap() {
    request_.frame = costmap_->getGlobalFrameID();
    request_.footprint.clear();
    for (const auto& corner : costmap_->getRobotFootprint()) {
      request_.footprint.push_back({corner.x, corner.y});
    }
    nav2_costmap_2d::Costmap2D& cells = *costmap_->getCostmap();
    const std::lock_guard<nav2_costmap_2d::Costmap2D::mutex_t> lock(*cells.getMutex());
    request_.rows = cells.getSizeInCellsY();
    request_.columns = cells.getSizeInCellsX();
    request_.resolution = cells.getResolution();
    request_.origin = {cells.getOriginX(), cells.getOriginY()};
    const std::size_t count = std::size_t{request_.rows} * request_.columns;
    request_.costs.assign(cells.getCharMap(), cells.getCharMap() + count);
  }

  ServerNode::WeakPtr node_;
  std::shared_ptr<nav2_costmap_2d::Costmap2DROS> costmap_;
  std::shared_ptr<Bridge> bridge_;
  std::vector<std::shared_ptr<void>> parameter_callbacks_;
  std::shared_ptr<Reporter> reporter_;
  std::shared_ptr<Localiser> localiser_;
  std::shared_ptr<SpeedFilter> speed_filter_;
  rclcpp::TimerBase::SharedPtr timer_;

  std::mutex planning_;
  Request request_;  // Kept, so that its cells need no new memory.
  // For several goals, the server begins each later leg at the last pose with the path's header.
  std::optional<PoseStamped> next_legs_start_;
};

}  // namespace robust_planner

PLUGINLIB_EXPORT_CLASS(robust_planner::RobustPlanner, nav2_core::GlobalPlanner)
