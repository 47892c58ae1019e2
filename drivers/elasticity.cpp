#include "app/program.h"
#include "app/run.h"

constexpr const char* about = R"(hangfem-elasticity solves linear elasticity on a refined Gmsh mesh.)";

int main(int argc, char** argv) {
  using namespace hangfem;
  return run_program(argc, argv, elasticity, about + list_options(elasticity),
                     [](MPI_Comm comm) { Run(comm, equation_entry(elasticity)).run(); });
}
