#pragma once

#include <array>
#include <map>
#include <string>

#include "physics/flow.h"

namespace hangfem {

/// What sets one flow program apart from the other.
struct FlowProgram {
  Flow (*read)(const CoarseMesh&) = nullptr;
  std::array<int, 3> box{};                       ///< the cells of the `unit_box` that stands in for -mesh
  std::map<std::string, std::string> refinement;  ///< options for that box, unless the user refines it
};

const FlowProgram& cavity_program();
const FlowProgram& boussinesq_program();

/// That of -mesh, or else the program's box, for whose refinement it sets the options. Collective.
Forest read_mesh(MPI_Comm comm, const FlowProgram& program);

/// Reads the mesh, refines, solves and adapts as the options say, and writes the results. Collective.
void solve_steady_flow(MPI_Comm comm, const FlowProgram& program);

}  // namespace hangfem
