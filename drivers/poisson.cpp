#include "io/help.h"
#include "io/linear_program.h"
#include "io/program.h"
#include "problem/diffusion.h"

constexpr const char* about = R"(hangfem-poisson solves -div(a grad u) + c u = f on a refined Gmsh mesh.
Problem
  -rhs F, -coefficient F, -reaction F   f (1), a (1) and c (0); each also as -rhs_GROUP and so on
  -dirichlet_GROUP F   u on a physical group of faces
  -neumann_GROUP F     a du/dn there
  -robin_GROUP A,G     a du/dn + A u = G there
  -dirichlet F         u on the rest, which is otherwise insulated; with no condition at all, u = 0
  -exact F             report the errors against this solution)";

int main(int argc, char** argv) {
  using namespace hangfem;
  const LinearProgram poisson{.read_problem = diffusion_from_options, .field = "u", .flux_key = "fluxes"};
  return run_program(argc, argv,
                     std::string(about) + help::mesh + help::adaptation + help::solver + help::output + help::report,
                     [&](MPI_Comm comm) { solve_linear(comm, poisson); });
}
