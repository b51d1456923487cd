// The distance transform for a short reach, many cells at a time and with no branches.
// _distance.pxd states the interface.
#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>

namespace robust_planner {

typedef uint8_t Bytes __attribute__((vector_size(16)));
typedef int16_t Shorts __attribute__((vector_size(16)));

template <class Lanes, class T>
inline Lanes lanes_at(const T* values) {
  Lanes lanes;
  std::memcpy(&lanes, values, sizeof lanes);
  return lanes;
}

template <class Lanes>
inline Lanes least_of(Lanes a, Lanes b) {
  return a < b ? a : b;
}

// Each column's count of rows since its last square, moved on to a row with these values.
inline Bytes counted_on(Bytes steps, const uint8_t* values, uint8_t low, uint8_t high) {
  const Bytes is_square = Bytes(lanes_at<Bytes>(values) - low <= uint8_t(high - low));
  return (steps + 1) & ~is_square;
}

inline void heights_in_columns(const uint8_t* values, std::ptrdiff_t columns, uint8_t low,
                               uint8_t high, int above, int rows, int below, uint8_t far,
                               int16_t* heights, std::ptrdiff_t stride) {
  const Bytes limit = Bytes{} + far;
  // Fewer than `far` rows lie beyond the box only where the map ends, and that is an obstacle.
  Bytes steps = above < far ? Bytes{} : limit;
  for (int row = -above; row < rows; ++row) {
    steps = least_of(counted_on(steps, values + row * columns, low, high), limit);
    if (row >= 0) std::memcpy(heights + row * stride, &steps, sizeof steps);
  }
  steps = below < far ? Bytes{} : limit;
  for (int row = rows + below - 1; row >= 0; --row) {
    steps = least_of(counted_on(steps, values + row * columns, low, high), limit);
    if (row >= rows) continue;
    int16_t* line = heights + row * stride;
    const Bytes nearest = least_of(steps, lanes_at<Bytes>(line));
    const Bytes twice = nearest + nearest + Bytes(nearest != 0);  // A true lane is -1.
    for (int lane = 0; lane < 16; ++lane) line[lane] = twice[lane] * twice[lane];
  }
}

inline void nearest_in_row(const int16_t* heights, int width, int far, float* squared) {
  constexpr int GROUPS = 5;  // Of eight cells each. Together they span a tile and its rim.
  for (int first = 0; first < width; first += 8 * GROUPS) {
    const int16_t* middle = heights + far + first;
    Shorts least[GROUPS], aside = Shorts{} + 1, growth = Shorts{};
    for (int i = 0; i < GROUPS; ++i) least[i] = lanes_at<Shorts>(middle + 8 * i);
    for (int step = 1; step <= far; ++step) {
      for (int i = 0; i < GROUPS; ++i) {
        const Shorts left = lanes_at<Shorts>(middle + 8 * i - step);
        const Shorts right = lanes_at<Shorts>(middle + 8 * i + step);
        least[i] = least_of(least[i], least_of(left, right) + aside);
      }
      growth += 8;
      aside += growth;  // The odd squares, (2 step - 1)^2.
    }
    int16_t found[8 * GROUPS];
    std::memcpy(found, least, sizeof found);
    for (int i = 0; i < 8 * GROUPS; ++i) squared[first + i] = 0.25f * found[i];
  }
}

}  // namespace robust_planner
