#include "mg/spectrum.h"

#include <fmt/format.h>

#include "base/error.h"
#include "base/options.h"
#include "io/console.h"
#include "io/gmsh.h"
#include "io/help.h"
#include "io/matrix_market.h"
#include "io/option_names.h"
#include "io/option_table.h"
#include "io/program.h"
#include "io/results.h"
#include "io/smoother_report.h"
#include "io/spectrum_report.h"
#include "problem/diffusion.h"
#include "problem/discretisation.h"
#include "problem/linear_system.h"

namespace hangfem {
namespace {

constexpr const char* about = R"(hangfem-spectrum finds the spectral radius of a multigrid cycle's error operator.
It takes the options of hangfem-poisson and SLEPc's -eps_* options.
Spectrum
  -eps_nev N           how many leading eigenvalues to find (4)
  -radius_only         leave out the others, and the condition number
  -output FILE.vtu, -plot FILE.png   the slowest error mode
  -ssc_order symmetric|upward, -ssc_schedule constant|quadratic   (symmetric, constant)
  A list, such as -smoother global,bpwx or -smoother_pre 1,2,4, gives a table. So does one for
  -degree, -refine_uniform, -refine_steps, -hierarchy or any other -smoother_* or -ssc_* option.)";

struct Setup {
  OptionRow row;
  Discretisation discretisation;
  SolverSettings settings;
};

// Reads them all first, so that a mistake in the last does not wait for the others.
std::vector<Setup> read_setups() {
  std::vector<Setup> setups;
  for (const OptionRow& row : option_rows({{"-degree"},
                                           {"-hierarchy"},
                                           {"-smoother"},
                                           {"-smoother_relax"},
                                           {"-smoother_nodes"},
                                           {"-ssc_order"},
                                           {"-ssc_schedule"},
                                           {"-smoother_omega"},
                                           {"-smoother_repeat"},
                                           {"-smoother_pre", "-smoother_post"},
                                           {"-refine_uniform"},
                                           {"-refine_steps"}})) {
    select_row(row);
    SolverSettings settings = SolverSettings::from_options();
    if (settings.runner == CycleRunner::fused) settings.runner = CycleRunner::pcmg;  // The same cycle, in doubles.
    setups.push_back({row, Discretisation::from_options(), settings});
  }
  return setups;
}

void refuse_other_equations() {
  for (const std::string& name : options::names()) {
    if (!is_for_another_equation(name) || options::is_ambient(name)) continue;
    throw InputError(fmt::format("{} belongs to another equation, and hangfem-spectrum studies only Poisson's", name));
  }
}

void find_spectra(MPI_Comm comm) {
  refuse_other_equations();
  if (options::given("-plot_convergence")) throw InputError("-plot_convergence needs a solve; use hangfem-poisson");
  const std::vector<Setup> setups = read_setups();
  const bool radius_only = options::flag("-radius_only");
  const auto export_directory = export_option(comm);
  const Console console(comm);
  Results results(comm);

  Stopwatch stopwatch(comm);
  const Forest coarse = forest_from_options(comm);
  const LinearProblem problem = diffusion_from_options(coarse.mesh());
  results.prepare(coarse.mesh());
  console.state(problem.statement);
  Report table = Report::array();
  std::optional<std::string> failure;
  for (const auto& [row, discretisation, settings] : setups) {
    const LinearSystem system(problem, refined(coarse, discretisation), discretisation.basis, settings);
    const LinearSolver& solver = system.solver();
    if (row.empty()) console.levels(solver);
    stopwatch.end_setup();
    const Spectrum spectrum = find_spectrum(solver, radius_only);
    stopwatch.end_solve();
    if (spectrum.failure) failure = spectrum.failure;

    Report report = describe(row);
    report.update(describe(solver.space(), solver.mesh_count()));
    report["operator_type"] = name_of(settings.operator_type);
    report.update(describe(spectrum));
    report.update(describe_smoothers(system.solver()));
    if (table.empty()) console.line(spectrum_heading(row));
    console.line(spectrum_line(row, solver.space(), spectrum));
    table.push_back(report);
    if (table.size() < setups.size()) continue;

    report.update({{"converged", !failure}, {"table", table}});
    const std::vector<double> mode = solver.space().at_nodes(spectrum.slowest_mode);
    results.finish(report, stopwatch, solver.space().nodes(), {{"u", mode}});
    if (export_directory) export_matrices(*export_directory, solver.hierarchy(), solver.assembled_matrices());
  }
  if (failure) throw NotConverged(fmt::format("the eigensolve did not converge ({})", *failure));
}

}  // namespace
}  // namespace hangfem

int main(int argc, char** argv) {
  using namespace hangfem;
  return run_program(argc, argv, std::string(about) + help::mesh + help::solver + help::report, find_spectra);
}
