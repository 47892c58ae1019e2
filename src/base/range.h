#pragma once

#include <algorithm>
#include <limits>

namespace hangfem {

/// The least and the greatest of some values.
struct Range {
  double lowest = std::numeric_limits<double>::infinity();
  double highest = -std::numeric_limits<double>::infinity();

  void add(double value) { *this = {std::min(lowest, value), std::max(highest, value)}; }
  /// Negative if there are no values.
  [[nodiscard]] double width() const { return highest - lowest; }
};

}  // namespace hangfem
