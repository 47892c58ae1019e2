#include "io/flow_program.h"

namespace {

constexpr const char* about =
    R"(hangfem-cavity solves u.grad u - nu lap u + grad p = f, div u = 0 on a refined Gmsh mesh.
With no velocity given, the group top moves at (1, 0, 0). Without -mesh, the domain is a unit square.
Problem
  -viscosity NU        nu (0.01))";

}  // namespace

int main(int argc, char** argv) {
  using namespace hangfem;
  return run_flow_program(argc, argv, about, cavity_program());
}
