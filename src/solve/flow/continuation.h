#pragma once

#include <string>
#include <vector>

#include "solve/flow/newton.h"

namespace hangfem {

struct FlowSolution {
  MixedFunction u;                ///< on the finest level
  FlowCoefficients coefficients;  ///< that u is for: the flow's own, unless continuation got stuck on its way there
  std::vector<NewtonStep> steps;
  std::string failure;  ///< what went wrong, and what to try

  [[nodiscard]] bool converged() const { return failure.empty(); }
};

/// Solves on each level in turn, starting from the solution below. Where Newton's method fails, it follows the
/// solutions from a more viscous flow towards the given one. A `start` on the finest level is tried before all that.
/// Collective.
FlowSolution solve_flow(const FlowLevels& levels, const FlowSettings& settings, const NewtonMonitor& monitor = {},
                        OwnedVec start = {});

}  // namespace hangfem
