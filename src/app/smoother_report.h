#pragma once

#include "app/report.h"
#include "mg/linear_solver.h"

namespace hangfem {

/// The keys that describe a solver's smoothers in regions. There are none if it uses others. Collective.
Report describe_smoothers(const LinearSolver& solver);

}  // namespace hangfem
