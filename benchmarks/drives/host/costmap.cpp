#include "costmap.hpp"

#include <memory>
#include <stdexcept>
#include <string>

#include "lifecycle_msgs/msg/state.hpp"
#include "nav2_costmap_2d/cost_values.hpp"
#include "nav2_costmap_2d/layer.hpp"

namespace drives {
namespace {

using nav2_costmap_2d::Costmap2D;

// Stands in for the static layer, whose map would come over DDS at a time that we can't choose.
class WorldLayer : public nav2_costmap_2d::Layer {
 public:
  explicit WorldLayer(const Costmap2D& world) : world_(world) { current_ = enabled_ = true; }

  void reset() override {}
  bool isClearable() override { return false; }

  void updateBounds(double /*x*/, double /*y*/, double /*yaw*/, double* min_x, double* min_y,
                    double* max_x, double* max_y) override {
    const Costmap2D& window = *layered_costmap_->getCostmap();
    window.mapToWorld(0, 0, *min_x, *min_y);
    window.mapToWorld(window.getSizeInCellsX(), window.getSizeInCellsY(), *max_x, *max_y);
  }

  void updateCosts(Costmap2D& window, int left, int bottom, int right, int top) override {
    for (int row = bottom; row < top; ++row) {
      for (int column = left; column < right; ++column) {
        double x, y;
        window.mapToWorld(column, row, x, y);
        window.setCost(column, row, cost_at(x, y));
      }
    }
  }

 private:
  unsigned char cost_at(double x, double y) const {
    unsigned int column, row;
    const bool is_mapped = world_.worldToMap(x, y, column, row);
    return is_mapped ? world_.getCost(column, row) : nav2_costmap_2d::LETHAL_OBSTACLE;
  }

  const Costmap2D world_;
};

}  // namespace

std::shared_ptr<nav2_costmap_2d::Costmap2DROS> make_costmap(const std::string& name,
                                                            const Costmap2D& world) {
  const auto costmap = std::make_shared<nav2_costmap_2d::Costmap2DROS>(name);
  if (costmap->configure().id() != lifecycle_msgs::msg::State::PRIMARY_STATE_INACTIVE) {
    throw std::runtime_error(name + " refused its parameters");
  }
  nav2_costmap_2d::LayeredCostmap* layers = costmap->getLayeredCostmap();
  const auto layer = std::make_shared<WorldLayer>(world);
  layer->initialize(layers, "world", costmap->getTfBuffer().get(), costmap, nullptr);
  layers->getPlugins()->insert(layers->getPlugins()->begin(), layer);
  if (!layers->isRolling()) {
    layers->resizeMap(world.getSizeInCellsX(), world.getSizeInCellsY(), world.getResolution(),
                      world.getOriginX(), world.getOriginY());
    layers->updateMap(world.getOriginX(), world.getOriginY(), 0.0);
  }
  return costmap;
}

}  // namespace drives
