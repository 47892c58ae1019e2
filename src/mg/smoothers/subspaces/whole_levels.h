#pragma once

#include <memory>
#include "mg/smoothers/smoother.h"

namespace hangfem {

/// For a saddle point: Vanka's relaxation or else ILU of each whole level, as that level's own PC, so that GMRES and
/// PETSc's options can work on it. Without `omega`, GMRES finds Vanka's damping where the outer method allows that.
std::unique_ptr<Smoother> whole_level_smoother(const CycleLevels& levels, bool vanka, std::pair<int, int> sweeps,
                                               std::optional<double> omega);

}  // namespace hangfem
