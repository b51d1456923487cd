// sampler.pxd states the interface. This is C++ so that it serves fields of any type.
#pragma once

#include <cstddef>

namespace robust_planner {

template <class T>
inline double bilinear(const T* values, std::ptrdiff_t rows, std::ptrdiff_t columns, double x,
                       double y) {
  // The comparisons are written so that NaN becomes 0.
  x = x > 0.5 ? x - 0.5 : 0;
  y = y > 0.5 ? y - 0.5 : 0;
  x = x < columns - 1 ? x : columns - 1;
  y = y < rows - 1 ? y : rows - 1;
  const std::ptrdiff_t column = x, row = y, east = column + 1 < columns;
  const T* low = values + row * columns + column;
  const T* high = low + (row + 1 < rows ? columns : 0);
  const double below = low[0] + (x - column) * (low[east] - low[0]);
  const double above = high[0] + (x - column) * (high[east] - high[0]);
  return below + (y - row) * (above - below);
}

}  // namespace robust_planner
