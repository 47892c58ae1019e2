#pragma once

#include <vector>

#include "base/petsc.h"
#include "fem/element/element.h"
#include "mg/settings.h"

namespace hangfem {

/// The Chebyshev iteration on D⁻¹Â that damps the eigenvalues in [lowest, highest]. A sweep is one step of it.
struct Chebyshev {
  /// x⁺ = keep·x + recall·x⁻ + step·D⁻¹(b − Âx)
  struct Step {
    double keep = 0;
    double recall = 0;
    double step = 0;
  };

  double lowest = 0;
  double highest = 0;
  int pre = 0;
  int post = 0;

  [[nodiscard]] std::vector<Step> steps(int count) const;
};

/// The sweeps before and after the coarse correction: the user's, or else the fastest known for that basis.
std::pair<int, int> chebyshev_sweeps(const SmootherSettings& settings, Basis basis);

/// Fits the iteration to an estimate of the largest eigenvalue.
Chebyshev fit_chebyshev(double largest, std::pair<int, int> sweeps, double omega);

/// Makes it the smoother of a level of PCMG, unless the user's options choose another. Collective.
void use_chebyshev(PC multigrid, int level, const Chebyshev& chebyshev);

}  // namespace hangfem
