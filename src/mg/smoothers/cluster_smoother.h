#pragma once

#include <memory>
#include "mg/settings.h"
#include "mg/smoothers/smoother.h"

namespace hangfem {

/// The Chebyshev iteration on M⁻¹Â, where M holds the entries of Â within each of the Clusters. So it relaxes lines or
/// planes where cells are stretched, and points elsewhere. Throws an InputError if the levels have matrices only.
/// Collective.
std::unique_ptr<Smoother> cluster_smoother(const CycleLevels& levels, const SmootherSettings& settings, int effort);

}  // namespace hangfem
