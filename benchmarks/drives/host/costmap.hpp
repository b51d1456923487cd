// Nav2's costmaps, with their obstacles read from a map in memory.
#pragma once

#include <memory>
#include <string>

#include "nav2_costmap_2d/costmap_2d.hpp"
#include "nav2_costmap_2d/costmap_2d_ros.hpp"

namespace drives {

// Returns the configured costmap node of this name, with `world` beneath its own layers. Unless it
// rolls, it covers the world. It is never activated, so only its caller updates it.
std::shared_ptr<nav2_costmap_2d::Costmap2DROS> make_costmap(
    const std::string& name, const nav2_costmap_2d::Costmap2D& world);

}  // namespace drives
