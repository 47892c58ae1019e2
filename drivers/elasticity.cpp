#include "app/program.h"
#include "app/runs.h"

constexpr const char* about = R"(hangfem-elasticity solves linear elasticity on a refined Gmsh mesh.)";

int main(int argc, char** argv) {
  using namespace hangfem;
  return run_program(argc, argv, elasticity, about + list_options(elasticity),
                     [](MPI_Comm comm) { run_equation(comm, elasticity); });
}
