#pragma once

#include "mg/hierarchy.h"
#include "mg/pcmg.h"
#include "mg/subspace_settings.h"

namespace hangfem {

/// Gives `multigrid` one of the dissertation's smoothers, with these `steps` before and after the coarse correction.
/// `levels` are the assembled Galerkin matrices of `hierarchy`. Without `omega`, each subspace gets a damping that
/// suits it. Throws an InputError. Collective.
void use_subspace_smoother(PC multigrid, const Hierarchy& hierarchy, const LevelMatrices& levels,
                           const SubspaceSettings& settings, std::pair<int, int> steps, std::optional<double> omega);

}  // namespace hangfem
