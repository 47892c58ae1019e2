#pragma once

// Solves only as far as the mesh is accurate. The error is judged by the energy that each step gains, beside what the
// step from the coarser level gained. Everything is collective.

#include <optional>
#include <string>

#include "mg/linear_solver.h"

namespace hangfem {

/// Whether an error that has little energy is small everywhere. Collective.
bool is_judged_by_energy(const Operator& matrix);

/// Why this solver cannot do that, if it cannot.
std::optional<std::string> obstacle_to_full_multigrid(const LinearSolver& solver);

/// Climbs the levels, each of which starts from the solution on the one below; or else improves the x that is given,
/// which is the solution on a coarser mesh.
Convergence full_multigrid(const LinearSolver& solver, Vec b, Vec x, bool has_start, const ResidualMonitor& monitor);

}  // namespace hangfem
