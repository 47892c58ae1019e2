#pragma once

#include <memory>

#include "app/run.h"

namespace hangfem {

/// Does the kind of run that the options ask for: in time, for modes, or steady. Collective.
std::unique_ptr<const Run> completed_run(MPI_Comm comm, EquationEntry equation, std::optional<SavedState> resumed);

/// The work of an equation's program. With -resume and without -mesh, it takes the options of the saved run.
void run_equation(MPI_Comm comm, Topic equation);

}  // namespace hangfem
