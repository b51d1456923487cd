// The row pass of the distance transform by brute force, eight cells at a time. It has no branches,
// so for a short reach it is quicker than the lower envelope. _distance.pxd states the interface.
#pragma once

#include <cstring>

namespace robust_planner {

inline void nearest_in_row(const short* heights, int width, int far, double* squared) {
  typedef short Lanes __attribute__((vector_size(16)));
  for (int first = 0; first < width; first += 8) {
    const short* middle = heights + far + first;
    Lanes least, left, right;
    std::memcpy(&least, middle, sizeof least);
    for (int step = 1; step <= far; ++step) {
      std::memcpy(&left, middle - step, sizeof left);
      std::memcpy(&right, middle + step, sizeof right);
      const Lanes beside = (left < right ? left : right) + short((2 * step - 1) * (2 * step - 1));
      least = beside < least ? beside : least;
    }
    short found[8];
    std::memcpy(found, &least, sizeof found);
    for (int lane = 0; lane < 8; ++lane) squared[first + lane] = 0.25 * found[lane];
  }
}

}  // namespace robust_planner
