#include "problem/elasticity.h"

#include "io/help.h"
#include "io/linear_program.h"
#include "io/program.h"

constexpr const char* about =
    R"(hangfem-elasticity solves linear elasticity on a refined Gmsh mesh; in 2D, plane strain.
Problem; a vector V is formulas separated by commas
  -young F, -poisson_ratio F, -body_force V   (1, 0.3, 0); each also as -young_GROUP and so on
  -dirichlet_GROUP V   the displacement of a physical group of faces
  -traction_GROUP V    the force for each area there
  -dirichlet V         the displacement of the rest, which is otherwise free; with no condition at all, 0
  -exact V             report the errors against this solution)";

int main(int argc, char** argv) {
  using namespace hangfem;
  const LinearProgram elasticity{
      .read_problem = elasticity_from_options, .field = "displacement", .flux_key = "forces", .has_stress = true};
  return run_program(argc, argv,
                     std::string(about) + help::mesh + help::adaptation + help::solver + help::output + help::report,
                     [&](MPI_Comm comm) { solve_linear(comm, elasticity); });
}
