#include "physics/elasticity.h"
#include "app/linear_program.h"
#include "app/option_table.h"
#include "app/program.h"

constexpr const char* about =
    R"(hangfem-elasticity solves linear elasticity on a refined Gmsh mesh; in 2D, plane strain.)";

int main(int argc, char** argv) {
  using namespace hangfem;
  const LinearProgram program{
      .read_problem = elasticity_from_options, .field = "displacement", .flux_key = "forces", .has_stress = true};
  return run_program(argc, argv, about + list_options(elasticity), [&](MPI_Comm comm) { solve_linear(comm, program); });
}
