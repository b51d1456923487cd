#pragma once

#include <array>

namespace robust_planner {

template <typename Item>
using Two = std::array<Item, 2>;

}  // namespace robust_planner
