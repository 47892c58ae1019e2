#pragma once

#include "solve/nonlinear/nonlinear_system.h"

namespace hangfem {

/// Solves on each level in turn, starting from the solution below. Where Newton's method fails and the physics has a
/// homotopy, it follows the solutions from an easier problem towards the given one. A `start` on the finest level is
/// tried before all that. Collective.
SystemSolution solve_by_continuation(NonlinearSystem& system, const SolverSettings& settings,
                                     const NewtonMonitor& monitor, OwnedVec start);

}  // namespace hangfem
