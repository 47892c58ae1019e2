#pragma once

#include <vector>

#include "constraint/dof_map.h"
#include "fem/operator/stiffness.h"

namespace hangfem {

/// The diagonal of R̂ A R̂ᵀ, as this rank's part of a vector. Collective.
std::vector<double> constrained_diagonal(const Stiffness& stiffness, const DofMap& dofs);

}  // namespace hangfem
