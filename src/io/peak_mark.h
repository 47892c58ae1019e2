#pragma once

#include <string>

#include "base/range.h"
#include "fem/dofs/nodal_field.h"
#include "io/canvas.h"

namespace hangfem {

/// The range of a scalar, and its value of the greatest magnitude.
struct Peak {
  /// Collective.
  Peak(const Nodes& nodes, const NodalField& field);

  /// Such as "peak 231.3 at (1, 0, 0)".
  [[nodiscard]] std::string caption() const;

  Range range;
  Extreme extreme;
  Vec3 position{};
};

/// A red spot, or only a ring if the peak is hidden.
void mark_peak(Canvas& canvas, Canvas::Spot spot, bool is_visible);

}  // namespace hangfem
