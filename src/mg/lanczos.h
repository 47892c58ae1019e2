#pragma once

#include <functional>
#include <span>

#include "constraint/space.h"

namespace hangfem {

/// Estimates the largest eigenvalue of D⁻¹Â from below. `multiply` sets y = Âx on this rank's unknowns. The result
/// does not depend on the ranks. Collective.
template <class Real>
double largest_eigenvalue(const Space& space, const std::function<void(const Real* x, Real* y)>& multiply,
                          std::span<const double> diagonal, int steps);

}  // namespace hangfem
