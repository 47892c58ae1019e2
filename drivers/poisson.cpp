#include "app/program.h"
#include "app/runs.h"

constexpr const char* about = R"(hangfem-poisson solves -div(a grad u) + c u = f on a refined Gmsh mesh.)";

int main(int argc, char** argv) {
  using namespace hangfem;
  return run_program(argc, argv, poisson, about + list_options(poisson),
                     [](MPI_Comm comm) { run_equation(comm, poisson); });
}
