#pragma once

#include <array>
#include <cstddef>
#include <limits>

#include "base/vec3.h"

namespace hangfem {

/// A view of many positions, with an array for each coordinate.
struct Positions {
  /// The count is a multiple of this, so that vector loops have no remainder.
  static constexpr std::size_t granule = 16;

  std::array<const double*, 3> coordinates{};
  std::size_t count = 0;

  Vec3 operator[](std::size_t i) const { return {coordinates[0][i], coordinates[1][i], coordinates[2][i]}; }
};

/// The open interval in which the values of a formula must lie, and the words of the message if one does not.
struct Bounds {
  double above = -std::numeric_limits<double>::infinity();
  double below = std::numeric_limits<double>::infinity();
  const char* words = "finite";

  static constexpr Bounds positive() { return {.above = 0, .words = "positive"}; }
  static constexpr Bounds not_negative() {
    return {.above = -std::numeric_limits<double>::denorm_min(), .words = "zero or positive"};
  }
  [[nodiscard]] bool hold(double value) const { return value > above && value < below; }
};

}  // namespace hangfem
