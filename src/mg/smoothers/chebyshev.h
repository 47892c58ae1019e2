#pragma once

#include <memory>
#include "mg/smoothers/smoother.h"

namespace hangfem {

/// The Chebyshev iteration on D⁻¹Â. A sweep is one step of it. It estimates each level's largest eigenvalue with
/// products in that precision. Collective.
std::unique_ptr<MatrixFreeSmoother> chebyshev_smoother(const CycleLevels& levels, const SmootherSettings& settings,
                                                       int effort, Precision precision);

}  // namespace hangfem
