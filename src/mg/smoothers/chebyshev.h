#pragma once

#include <memory>
#include "mg/smoothers/smoother.h"

namespace hangfem {

/// The Chebyshev iteration on D⁻¹Â. A sweep is one step of it. It estimates each level's largest eigenvalue with
/// products in that precision. Collective.
std::unique_ptr<MatrixFreeSmoother> chebyshev_smoother(const CycleLevels& levels, const SmootherSettings& settings,
                                                       int effort, Precision precision);

/// Whether the eigenvalues of a level lie so far from the real axis that no fixed polynomial damps them. GMRES then
/// takes the place of Chebyshev's iteration, which only PCMG can run. Collective.
bool is_advective(const CycleLevels& levels, int level);

}  // namespace hangfem
