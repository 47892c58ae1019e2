#pragma once

#include <array>
#include <map>
#include <string>

#include "problem/flow/flow.h"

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

/// The whole of a `main`, with the program's own part of -help.
int run_flow_program(int argc, char** argv, const char* about, const FlowProgram& program);

}  // namespace hangfem
