#pragma once

#include <memory>
#include "mg/smoothers/smoother.h"

namespace hangfem {

/// One of the dissertation's smoothers, with these `steps` before and after the coarse correction. The levels must be
/// assembled. Without `omega`, each subspace gets a damping that suits it. Throws an InputError. Collective.
std::unique_ptr<Smoother> subspace_smoother(const CycleLevels& levels, const SubspaceSettings& settings,
                                            std::pair<int, int> steps, std::optional<double> omega);

}  // namespace hangfem
