#pragma once

#include "constraint/dof_layout.h"
#include "mg/pcmg.h"
#include "mg/smoothers/subspaces/subspace_settings.h"

namespace hangfem {

/// Gives `multigrid` one of the dissertation's smoothers, with these `steps` before and after the coarse correction.
/// `levels` are the assembled matrices on `spaces`, coarsest first. Without `omega`, each subspace gets a damping that
/// suits it. A matrix of one field must have its values, and is factored at once. Throws an InputError. Collective.
void use_subspace_smoother(PC multigrid, const std::vector<DofLayout>& spaces, const LevelMatrices& levels,
                           const SubspaceSettings& settings, std::pair<int, int> steps, std::optional<double> omega);

}  // namespace hangfem
