#pragma once

#include <span>
#include <string>
#include <utility>
#include <vector>

#include "solve/linear/linear_system.h"

namespace hangfem {

/// ∫ flux(u)·n over each group of faces, by its name and for each component. On Dirichlet faces, and under a penalty,
/// it comes from the residual, so the fluxes balance the sources to rounding. Faces inside the domain count only where
/// they have a condition. Collective.
std::vector<std::pair<std::string, std::vector<double>>> boundary_fluxes(const LinearSystem& system,
                                                                         std::span<const double> u);

}  // namespace hangfem
