#pragma once

#include <span>

#include "solve/linear_system.h"

namespace hangfem {

/// Warns if elements of degree 1 are much too stiff for an elastic body: one that is nearly incompressible, or a thin
/// one in bending. `u` is the solution by node. Collective.
void warn_of_locking(const LinearSystem& system, std::span<const double> u);

}  // namespace hangfem
