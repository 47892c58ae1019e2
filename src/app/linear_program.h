#pragma once

#include <mpi.h>

#include <functional>
#include <span>
#include <string>
#include <vector>

#include "solve/linear_system.h"

namespace hangfem {

/// What sets one linear solver's program apart from another.
struct LinearProgram {
  std::function<LinearProblem(const CoarseMesh&)> read_problem;
  std::string field;     ///< the solution's name in the output
  std::string flux_key;  ///< the report's key for what passes through each group of faces
  bool has_stress = false;
};

/// Reads the mesh, refines, solves and adapts as the options say, and writes the results. Collective.
void solve_linear(MPI_Comm comm, const LinearProgram& program);

}  // namespace hangfem
