#pragma once

#include <span>
#include <string>
#include <utility>
#include <vector>

#include "solve/system.h"

namespace hangfem {

/// ∫ flux(u)·n over each group of faces, by its name and for each component; and what enters through each group of
/// curves or points that has a condition. On supports, and under a penalty, it comes from `residual`, the system's
/// `residual_in_cells`, so the fluxes balance the sources to rounding. Faces inside the domain count only where they
/// have a condition. The space must have one field. Collective.
std::vector<std::pair<std::string, std::vector<double>>> boundary_fluxes(const System& system,
                                                                         std::span<const double> u,
                                                                         std::vector<double> residual);

}  // namespace hangfem
