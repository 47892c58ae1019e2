#pragma once

#include <mpi.h>

#include <functional>
#include <span>
#include <string>
#include <vector>

#include "problem/linear_system.h"

namespace hangfem {

/// What sets one linear solver's program apart from another.
struct LinearProgram {
  std::function<LinearProblem(const CoarseMesh&)> read_problem;
  std::string field;     ///< the solution's name in the output
  std::string flux_key;  ///< the report's key for what passes through each group of faces
  std::string derived_field = {};
  std::function<std::vector<double>(const Nodes&, const Form&, std::span<const double> u)> derive = {};
};

/// Reads the mesh, refines, solves and adapts as the options say, and writes the results. Collective.
void solve_linear(MPI_Comm comm, const LinearProgram& program);

}  // namespace hangfem
