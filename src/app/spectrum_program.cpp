#include "app/spectrum_program.h"

#include <fmt/core.h>

#include "app/equations.h"
#include "app/file_options.h"
#include "app/program.h"
#include "app/results.h"
#include "app/smoother_report.h"
#include "app/spectrum_plots.h"
#include "app/spectrum_report.h"
#include "base/error.h"
#include "base/options.h"
#include "io/matrix_market.h"
#include "solve/functions.h"
#include "solve/linear/linear_system.h"
#include "solve/nonlinear/nonlinear_system.h"

namespace hangfem {
namespace {

struct Setup {
  OptionRow row;
  Discretisation discretisation;
  SolverSettings settings;
};

// Reads them all first, so that a mistake in the last does not wait for the others.
std::vector<Setup> read_setups(EquationKind kind) {
  std::vector<Setup> setups;
  for (const OptionRow& row : option_rows({{"-family"},
                                           {"-degree"},
                                           {"-hierarchy"},
                                           {"-smoother"},
                                           {"-mg_levels_pc_type"},
                                           {"-smoother_relax"},
                                           {"-smoother_nodes"},
                                           {"-ssc_order"},
                                           {"-ssc_schedule"},
                                           {"-smoother_omega"},
                                           {"-smoother_undamped"},
                                           {"-smoother_repeat"},
                                           {"-smoother_pre", "-smoother_post"},
                                           {"-refine_uniform"},
                                           {"-refine_steps"}})) {
    select_row(row);
    setups.push_back({row, read_discretisation(kind), read_solver_settings(kind)});
    std::optional<std::string>& type = setups.back().settings.petsc.pc_type;
    type = type.value_or(PCMG);  // the same cycle as the fused one, in doubles
  }
  return setups;
}

// PETSc reads its own options only when the cycle is built.
void select_for_petsc(OptionRow row) {
  std::erase_if(row, [](const auto& option) { return !option.first.starts_with("-mg_"); });
  select_row(row);
}

class Pictures {
 public:
  explicit Pictures(MPI_Comm comm)
      : comm_(comm),
        table_(output_option(comm, "-plot_table", {".png"})),
        eigenvalues_(output_option(comm, "-plot_eigenvalues", {".png"})) {}

  void add(const OptionRow& row, const Spectrum& spectrum) { rows_.push_back({row, spectrum.eigenvalues}); }
  void draw() const {
    on_rank_0(comm_, [&] {
      if (table_) plot_table(*table_, rows_);
      if (eigenvalues_) plot_eigenvalues(*eigenvalues_, rows_);
    });
  }

 private:
  MPI_Comm comm_;
  std::optional<std::filesystem::path> table_;
  std::optional<std::filesystem::path> eigenvalues_;
  std::vector<StudyRow> rows_;
};

// A study's levels begin with the file's cells, unless it asks for those below.
std::optional<Recovery> recovery_for(const std::vector<Setup>& setups) {
  if (!options::given("-recover_regions")) return std::nullopt;
  Recovery common;
  for (const Setup& setup : setups) {
    const std::optional<Recovery> own = read_recovery(setup.discretisation, setup.settings, {});
    if (!own) return std::nullopt;
    common.deepest = std::min(common.deepest, own->deepest);
    common.keeps_diagonals = common.keeps_diagonals || own->keeps_diagonals;
  }
  return common;
}

// The cycle under study need not converge, so it has no part in finding the state at which it is studied.
SystemSolution solve_by_default_cycle(NonlinearSystem& system, EquationKind kind, const SolverSettings& studied) {
  const options::Prefixed only_newton("", {"snes_", "coarser_"});
  SolverSettings own = read_solver_settings(kind);
  own.ramp = studied.ramp;
  SystemSolution solution = system.solve_with(own, {});
  if (!solution.converged()) throw NotConverged(solution.failure);
  return solution;
}

}  // namespace

void find_spectra(MPI_Comm comm) {
  const EquationEntry equation = equation_entry(equation_from_options());
  if (options::given("-plot_convergence"))
    throw InputError("-plot_convergence needs a solve, and hangfem-spectrum does none");
  const SpectrumSettings wanted = read_spectrum_settings();
  const std::optional<std::filesystem::path> export_directory = export_option(comm);
  Pictures pictures(comm);
  const Console console(comm);
  Results results(comm);
  Stopwatch stopwatch(comm);
  std::vector<Setup> setups = read_setups(equation.kind);
  const Forest coarse = equation.coarse_forest(comm, recovery_for(setups));
  const std::unique_ptr<const Physics> physics = equation.read_physics(coarse);
  results.prepare(coarse.mesh(), named_fields(physics->fields(coarse, setups.front().discretisation.basis)));
  console.state(physics->statement);

  Report table = Report::array();
  std::optional<std::string> failure;
  for (auto& [row, discretisation, settings] : setups) {
    select_for_petsc(row);
    if (physics->is_linear) discretisation.basis.components = physics->components();
    const std::unique_ptr<System> system =
        make_system(*physics, refined(coarse, discretisation), discretisation.basis, settings);
    const FunctionSpace& space = system->space();
    if (row.empty()) console.levels(system->levels());
    auto* nonlinear = dynamic_cast<NonlinearSystem*>(system.get());
    const SystemSolution solution =
        nonlinear != nullptr ? solve_by_default_cycle(*nonlinear, equation.kind, settings) : SystemSolution();
    PC cycle = system->stationary_cycle(solution);
    stopwatch.end_setup();
    // A trial could miss the asymmetry of a cycle whose error is tiny.
    const bool may_be_symmetric =
        physics->is_definite && (settings.petsc.tunes_pcmg || settings.smoother.is_symmetric());
    const Spectrum spectrum = find_spectrum(cycle, may_be_symmetric, wanted);
    stopwatch.end_solve();
    if (spectrum.failure) failure = spectrum.failure;

    Report report = describe(row);
    report.update(describe(system->levels()));
    if (const auto* linear = dynamic_cast<const LinearSystem*>(system.get()))
      report.update(describe_smoothers(linear->solver()));
    report.update(describe(spectrum));
    if (table.empty()) console.line(spectrum_heading(row));
    console.line(spectrum_line(row, space.counts().dofs(), spectrum));
    table.push_back(report);
    pictures.add(row, spectrum);
    if (table.size() < setups.size()) continue;

    pictures.draw();
    const std::vector<double> mode = space.at_nodes(spectrum.slowest_mode);
    const std::vector<double> carried = carry(space, mode);
    report.update({{"converged", !failure}, {"table", table}});
    results.finish(report, stopwatch, space.nodes(), named_fields(space, space.field_count() > 1 ? carried : mode));
    if (export_directory)
      export_matrices(*export_directory, system->levels().hierarchy(), system->assembled_matrices(solution));
  }
  if (failure) throw NotConverged(fmt::format("the eigensolve did not converge ({})", *failure));
}

}  // namespace hangfem
