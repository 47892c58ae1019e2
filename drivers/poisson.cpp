#include "base/options.h"
#include "fem/error_norms.h"
#include "io/console.h"
#include "io/gmsh.h"
#include "io/help.h"
#include "io/output_file.h"
#include "io/program.h"
#include "io/vtk.h"
#include "problem/diffusion.h"
#include "problem/discretisation.h"

namespace hangfem {
namespace {

constexpr const char* about = R"(hangfem-poisson solves -div(a grad u) = f on a refined Gmsh mesh.
Problem
  -rhs F               f (1)
  -coefficient F       a (1)
  -dirichlet F         u on the boundary (0)
  -dirichlet_GROUP F   u on a physical group; without -dirichlet the rest is insulated
  -exact F             report the errors against this solution)";

void solve_poisson(MPI_Comm comm) {
  const Discretisation discretisation = Discretisation::from_options();
  const SolverSettings settings = SolverSettings::from_options();
  const std::optional<Formula> exact = options::formula("-exact");
  const auto output = output_option(comm, "-output", {".vtu", ".pvtu"});
  const auto report_file = output_option(comm, "-report");
  const Console console(comm);

  Stopwatch stopwatch(comm);
  const Forest coarse(comm, CoarseMesh(read_gmsh(comm, MeshSource::from_options())));
  const Diffusion problem = Diffusion::from_options(coarse.mesh());
  const Forest forest = refined(coarse, discretisation);
  const std::vector<Forest> meshes = nested_meshes(forest, settings.hierarchy, discretisation.uniform_levels);
  DiffusionSystem system(problem, meshes, discretisation.basis, settings);
  console.levels(system.solver().hierarchy());
  stopwatch.end_setup();
  const Convergence convergence = system.solve(console.residuals());
  stopwatch.end_solve();

  const std::vector<double> u = system.solution();
  Report report = describe(system.space(), static_cast<int>(meshes.size()));
  report.update(describe(convergence));
  report["operator_type"] = name_of(settings.operator_type);
  report["energy"] = system.energy(u);
  if (exact) {
    const ErrorNorms errors = error_norms(system.space().nodes(), u, *exact);
    report.update({{"error_l2", errors.l2}, {"error_h1", errors.h1}});
  }
  if (output) report["output"] = write_vtk(*output, system.space().nodes(), {{"u", u}});
  report.update(stopwatch.costs());
  console.result(report);
  if (report_file) write_report(comm, *report_file, report);
  if (!convergence.converged) throw NotConverged(failure_message(convergence));
}

}  // namespace
}  // namespace hangfem

int main(int argc, char** argv) {
  using namespace hangfem;
  return run_program(argc, argv, std::string(about) + help::mesh + help::solver + help::output, solve_poisson);
}
