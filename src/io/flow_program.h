#pragma once

#include <array>
#include <map>
#include <string>

#include "problem/flow/flow.h"

namespace hangfem {

/// What sets one flow program apart from the other.
struct FlowProgram {
  const char* about = nullptr;  ///< its own part of -help
  Flow (*read)(const CoarseMesh&) = nullptr;
  std::array<int, 3> box{};                       ///< the cells of the `unit_box` that stands in for -mesh
  std::map<std::string, std::string> refinement;  ///< options for that box, unless the user refines it
};

/// The whole of a `main`.
int run_flow_program(int argc, char** argv, const FlowProgram& program);

}  // namespace hangfem
