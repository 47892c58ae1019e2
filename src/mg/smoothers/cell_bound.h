#pragma once

#include <optional>

#include "constraint/operator.h"

namespace hangfem {

/// The largest eigenvalue of D⁻¹Â is at most that of the worst cell. On boxes that bound is attained, so where a scalar
/// operator has only a few kinds of boxes and no hanging nodes, this gives it without any product. Collective.
std::optional<double> largest_by_cells(const Operator& matrix);

}  // namespace hangfem
