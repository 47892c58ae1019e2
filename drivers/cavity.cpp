#include "app/program.h"
#include "app/runs.h"

constexpr const char* about =
    R"(hangfem-cavity solves u.grad u - nu lap u + grad p = f, div u = 0 on a refined Gmsh mesh.
With no velocity given, the group top moves at (1, 0, 0). Without -mesh, the domain is a unit square.)";

int main(int argc, char** argv) {
  using namespace hangfem;
  return run_program(argc, argv, cavity, about + list_options(cavity),
                     [](MPI_Comm comm) { run_equation(comm, cavity); });
}
