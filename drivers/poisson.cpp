#include "app/linear_program.h"
#include "app/option_table.h"
#include "app/program.h"
#include "physics/diffusion.h"

constexpr const char* about = R"(hangfem-poisson solves -div(a grad u) + c u = f on a refined Gmsh mesh.)";

int main(int argc, char** argv) {
  using namespace hangfem;
  const LinearProgram program{.read_problem = diffusion_from_options, .field = "u", .flux_key = "fluxes"};
  return run_program(argc, argv, about + list_options(poisson), [&](MPI_Comm comm) { solve_linear(comm, program); });
}
