#include "mg/spectrum.h"

#include <fmt/format.h>

#include "base/options.h"
#include "io/console.h"
#include "io/gmsh.h"
#include "io/help.h"
#include "io/matrix_market.h"
#include "io/option_table.h"
#include "io/output_file.h"
#include "io/program.h"
#include "io/spectrum_report.h"
#include "io/vtk.h"
#include "problem/diffusion.h"
#include "problem/discretisation.h"
#include "problem/linear_system.h"

namespace hangfem {
namespace {

constexpr const char* about = R"(hangfem-spectrum finds the spectral radius of a multigrid cycle's error operator.
It takes the options of hangfem-poisson and SLEPc's -eps_* options. -output writes the slowest error mode.
Spectrum
  -eps_nev N           how many leading eigenvalues to find (4)
  -radius_only         leave out the others, and the condition number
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

void find_spectra(MPI_Comm comm) {
  const std::vector<Setup> setups = read_setups();
  const bool radius_only = options::flag("-radius_only");
  const auto output = output_option(comm, "-output", {".vtu", ".pvtu"});
  const auto report_file = output_option(comm, "-report");
  const auto export_directory = export_option(comm);
  const Console console(comm);

  Stopwatch stopwatch(comm);
  const Forest coarse(comm, CoarseMesh(read_gmsh(comm, MeshSource::from_options())));
  const LinearProblem problem = diffusion_from_options(coarse.mesh());
  Report report;
  Report table = Report::array();
  std::optional<std::string> failure;
  for (const auto& [row, discretisation, settings] : setups) {
    const std::vector<Forest> meshes =
        nested_meshes(refined(coarse, discretisation), settings.hierarchy, discretisation.uniform_levels);
    const LinearSystem system(problem, meshes, discretisation.basis, settings);
    if (row.empty()) console.levels(system.solver().hierarchy());
    stopwatch.end_setup();
    const Spectrum spectrum = find_spectrum(system.solver(), radius_only);
    stopwatch.end_solve();
    if (spectrum.failure) failure = spectrum.failure;

    report = describe(row);
    report.update(describe(system.space(), static_cast<int>(meshes.size())));
    report["operator_type"] = name_of(settings.operator_type);
    report.update(describe(spectrum));
    if (table.empty()) console.line(spectrum_heading(row));
    console.line(spectrum_line(row, system.space(), spectrum));
    table.push_back(report);
    if (table.size() < setups.size()) continue;

    if (output && spectrum.slowest_mode != nullptr) {
      const std::vector<double> mode = system.space().at_nodes(spectrum.slowest_mode);
      report["output"] = write_vtk(*output, system.space().nodes(), {{"u", mode}});
    }
    if (export_directory) {
      export_matrices(*export_directory, system.solver().hierarchy(), system.solver().assembled_matrices());
    }
  }
  report["converged"] = !failure;
  report.update(stopwatch.costs());
  if (setups.size() == 1) console.result(report);
  report["table"] = table;
  if (report_file) write_report(comm, *report_file, report);
  if (failure) throw NotConverged(fmt::format("the eigensolve did not converge ({})", *failure));
}

}  // namespace
}  // namespace hangfem

int main(int argc, char** argv) {
  using namespace hangfem;
  return run_program(argc, argv, std::string(about) + help::mesh + help::solver + help::report, find_spectra);
}
