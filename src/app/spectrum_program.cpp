#include "app/spectrum_program.h"

#include <fmt/core.h>

#include "app/file_options.h"
#include "app/flow_program.h"
#include "app/flow_report.h"
#include "app/option_table.h"
#include "app/program.h"
#include "app/results.h"
#include "app/smoother_report.h"
#include "app/spectrum_report.h"
#include "base/error.h"
#include "base/options.h"
#include "io/matrix_market.h"
#include "physics/diffusion.h"
#include "physics/elasticity.h"
#include "solve/discretisation.h"
#include "solve/flow/nodal_flow.h"
#include "solve/flow/stationary_cycle.h"
#include "solve/linear_system.h"

namespace hangfem {
namespace {

template <class Settings>
struct Setup {
  OptionRow row;
  Discretisation discretisation;
  Settings settings;
};

// Reads them all first, so that a mistake in the last does not wait for the others.
template <class Settings>
std::vector<Setup<Settings>> read_setups(int default_degree) {
  std::vector<Setup<Settings>> setups;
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
    setups.push_back({row, Discretisation::from_options(default_degree), Settings::from_options()});
  }
  return setups;
}

class Study {
 public:
  explicit Study(MPI_Comm comm) : comm_(comm) {}

  void of_linear(LinearProblem (*read)(const CoarseMesh&), const std::string& field) {
    std::vector<Setup<SolverSettings>> setups = read_setups<SolverSettings>(1);
    const Forest coarse = forest_from_options(comm_);
    const LinearProblem problem = read(coarse.mesh());
    begin(coarse.mesh(), problem.statement, setups.size());
    for (auto& [row, discretisation, settings] : setups) {
      if (settings.runner == CycleRunner::fused) settings.runner = CycleRunner::pcmg;  // The same cycle, in doubles.
      discretisation.basis.components = problem.components();
      const LinearSystem system(problem, refined(coarse, discretisation), discretisation.basis, settings);
      const LinearSolver& solver = system.solver();
      if (row.empty()) console_.levels(solver);
      stopwatch_.end_setup();
      const Spectrum spectrum = find_spectrum(solver, radius_only_);
      Report report = describe(solver.space(), solver.mesh_count());
      report["operator_type"] = name_of(settings.operator_type);
      report.update(describe_smoothers(solver));
      if (!add_row(row, report, spectrum)) continue;
      const std::vector<double> mode = solver.space().at_nodes(spectrum.slowest_mode);
      finish(solver.space().nodes(), {{field, mode, problem.components()}});
      if (export_directory_) export_matrices(*export_directory_, solver.hierarchy(), solver.assembled_matrices());
    }
  }

  void of_flow(const FlowProgram& program) {
    const Forest coarse = read_mesh(comm_, program);
    std::vector<Setup<FlowSettings>> setups = read_setups<FlowSettings>(2);
    const Flow flow = program.read(coarse.mesh());
    begin(coarse.mesh(), flow.statement, setups.size());
    for (const auto& [row, discretisation, settings] : setups) {
      const std::vector<Forest> meshes =
          nested_meshes(refined(coarse, discretisation), settings.hierarchy, discretisation.uniform_levels);
      const FlowLevels levels(flow, meshes, discretisation.basis, settings);
      const MixedSpace& space = levels.finest().space();
      if (row.empty()) print_levels(console_, levels);
      const FlowSolution solution = solve_by_default_cycle(levels, settings);
      if (!solution.converged()) throw NotConverged(solution.failure);
      const StationaryCycle cycle(levels, settings, solution);
      stopwatch_.end_setup();
      const Spectrum spectrum = find_spectrum(cycle.pc(), false, radius_only_);
      if (!add_row(row, describe(space, static_cast<int>(meshes.size())), spectrum)) continue;
      const std::vector<double> mode = nodal_flow(space, space.at_nodes(spectrum.slowest_mode));
      finish(flow_nodes(space), flow_fields(space, mode));
      if (export_directory_) export_matrices(*export_directory_, levels, solution);
    }
  }

  void require_convergence() const {
    if (failure_) throw NotConverged(fmt::format("the eigensolve did not converge ({})", *failure_));
  }

 private:
  // The cycle under study need not converge, so it has no part in finding the state at which it is studied.
  static FlowSolution solve_by_default_cycle(const FlowLevels& levels, const FlowSettings& settings) {
    const options::Prefixed only_newton("", {"snes_", "coarser_"});
    FlowSettings own;
    own.ramp = settings.ramp;
    return solve_flow(levels, own);
  }

  void begin(const CoarseMesh& mesh, const Statement& statement, std::size_t rows) {
    results_.prepare(mesh);
    console_.state(statement);
    row_count_ = rows;
  }

  // Returns whether it was the last.
  bool add_row(const OptionRow& row, const Report& of_space, const Spectrum& spectrum) {
    stopwatch_.end_solve();
    if (spectrum.failure) failure_ = spectrum.failure;
    Report report = describe(row);
    report.update(of_space);
    report.update(describe(spectrum));
    if (table_.empty()) console_.line(spectrum_heading(row));
    console_.line(spectrum_line(row, of_space.at("dofs").get<std::int64_t>(), spectrum));
    table_.push_back(report);
    return table_.size() == row_count_;
  }

  void finish(const Nodes& nodes, const std::vector<NodalField>& mode) {
    Report report = table_.back();
    report.update({{"converged", !failure_}, {"table", table_}});
    results_.finish(report, stopwatch_, nodes, mode);
  }

  MPI_Comm comm_;
  bool radius_only_ = options::flag("-radius_only");
  std::optional<std::filesystem::path> export_directory_ = export_option(comm_);
  Console console_{comm_};
  Results results_{comm_};
  Stopwatch stopwatch_{comm_};
  std::size_t row_count_ = 0;
  Report table_ = Report::array();
  std::optional<std::string> failure_;
};

}  // namespace

void find_spectra(MPI_Comm comm) {
  const Topic equation = equation_from_options();
  if (options::given("-plot_convergence"))
    throw InputError("-plot_convergence needs a solve, and hangfem-spectrum does none");
  Study study(comm);
  if (equation == poisson) study.of_linear(diffusion_from_options, "u");
  if (equation == elasticity) study.of_linear(elasticity_from_options, "displacement");
  if (equation == cavity) study.of_flow(cavity_program());
  if (equation == boussinesq) study.of_flow(boussinesq_program());
  study.require_convergence();
}

}  // namespace hangfem
