#include "app/flow_program.h"

#include <algorithm>

#include <fmt/core.h>

#include "app/file_options.h"
#include "app/flow_report.h"
#include "app/probes.h"
#include "app/program.h"
#include "app/results.h"
#include "base/options.h"
#include "base/warning.h"
#include "fem/estimator/oscillation.h"
#include "io/matrix_market.h"
#include "mesh/box.h"
#include "solve/discretisation.h"
#include "solve/flow/nodal_flow.h"
#include "solve/flow/results.h"
#include "solve/flow/stability.h"

namespace hangfem {
namespace {

class FlowRun {
 public:
  FlowRun(MPI_Comm comm, const FlowProgram& program)
      : console_(comm),
        results_(comm),
        export_directory_(export_option(comm)),
        stopwatch_(comm),
        coarse_(read_mesh(comm, program)),
        flow_(program.read(coarse_.mesh())) {
    results_.prepare(coarse_.mesh());
    console_.state(flow_.statement);
  }

  void run() {
    const Forest forest = refined(coarse_, discretisation_);
    if (!adaptive_.on()) solve(forest, std::nullopt);
    const AdaptiveEnd end = adaptive_.on() ? adapt(forest, adaptive_, std::bind_front(&FlowRun::solve, this),
                                                   std::bind_front(&FlowRun::observe, this))
                                           : AdaptiveEnd::limit_met;
    Report report = describe(levels_->finest(), mesh_count_, solution_);
    report.update(exact_.errors(space(), solution_.u));
    for (const Place& place : probes_) report["probes"].push_back(values_at(space(), solution_.u, place));
    report.update(describe_extremes(nodes(), fields()));
    if (solution_.converged()) warn_of_doubts();
    results_.finish(report, stopwatch_, nodes(), fields());
    if (export_directory_) export_matrices(*export_directory_, *levels_, solution_);
    if (!solution_.converged()) throw NotConverged(solution_.failure);
    judge(end, adaptive_, space().comm());
  }

 private:
  [[nodiscard]] const MixedSpace& space() const { return levels_->finest().space(); }
  [[nodiscard]] const Nodes& nodes() const { return flow_nodes(space()); }

  void warn_of_doubts() const {
    warn_of_missed_data(nodes(), nodal_, flow_law(flow_, space(), solution_.u));
    if (const std::optional<Vec3>& place = levels_->finest().blocked_opening()) {
      warn(space().comm(), fmt::format("the mesh is too coarse for the inlet or outlet near {}, whose rim the walls "
                                       "hold, so part of its flow is lost; refine there",
                                       to_string(*place)));
    }
    if (const std::optional<double> excess = supercriticality(*levels_, solution_); excess > 1) {
      warn(space().comm(), fmt::format("the fluid is nearly at rest, but that state is unstable: the Rayleigh number "
                                       "is {:.3g} times the critical one, so a real fluid would convect",
                                       *excess));
    }
  }

  Approximation solve(const Forest& forest, const std::optional<Snapshot>& last) {
    const std::vector<Forest> meshes = nested_meshes(forest, settings_.hierarchy, discretisation_.uniform_levels);
    mesh_count_ = static_cast<int>(meshes.size());
    levels_.reset();
    levels_ = std::make_unique<FlowLevels>(flow_, meshes, discretisation_.basis, settings_);
    OwnedVec start = last ? unknowns_of(space(), last->on(nodes())) : OwnedVec();
    if (!last) print_levels(console_, *levels_);
    stopwatch_.end_setup();
    solution_ =
        solve_flow(*levels_, settings_, last ? NewtonMonitor() : newton_printer(console_, flow_), std::move(start));
    stopwatch_.end_solve();
    nodal_ = nodal_flow(space(), solution_.u);
    return {&nodes(),
            nodal_,
            flow_law(flow_, space(), solution_.u),
            space().counts().dofs(),
            solution_.converged(),
            [this](const Forest& next) { require_memory(next, discretisation_.basis); }};
  }

  void observe(const AdaptiveStep& step) {
    int iterations = 0;
    for (const NewtonStep& newton : solution_.steps) iterations += newton.linear.iterations;
    Report figures{{"dofs", space().counts().dofs()}, {"newton", solution_.steps.size()}, {"iterations", iterations}};
    figures.update(exact_.errors(space(), solution_.u));
    if (step.number == 0) console_.line("");
    results_.add_step(step, figures, nodes(), fields());
    stopwatch_.skip();
  }

  [[nodiscard]] std::vector<NodalField> fields() const { return flow_fields(space(), nodal_); }

  Console console_;
  FlowSettings settings_ = FlowSettings::from_options();
  AdaptiveSettings adaptive_ = AdaptiveSettings::from_options();
  Results results_;
  std::optional<std::filesystem::path> export_directory_;
  Stopwatch stopwatch_;
  Forest coarse_;
  Discretisation discretisation_ = Discretisation::from_options(2);  // after the mesh, which may set its defaults
  Flow flow_;
  ExactFlow exact_ = ExactFlow::from_options(flow_);
  std::vector<Place> probes_ = probes_from_options(coarse_.mesh());

  std::unique_ptr<FlowLevels> levels_;
  int mesh_count_ = 0;
  FlowSolution solution_;
  std::vector<double> nodal_;
};

}  // namespace

const FlowProgram& cavity_program() {
  static const FlowProgram program{
      .read = Flow::cavity_from_options,
      .box = {16, 16, 0},
      .refinement = {{"-refine_steps", "2"}, {"-refine_where", "sqrt(x^2+y^2) > k*pi/32"}}};
  return program;
}

const FlowProgram& boussinesq_program() {
  static const FlowProgram program{
      .read = Flow::boussinesq_from_options,
      .box = {4, 4, 1},
      .refinement = {
          {"-refine_uniform", "1"}, {"-refine_steps", "1"}, {"-refine_where", "x^2+y^2 > (0.5*(1-0.5^k))^2+1e-6"}}};
  return program;
}

Forest read_mesh(MPI_Comm comm, const FlowProgram& program) {
  if (options::given("-mesh")) return forest_from_options(comm);
  if (std::ranges::none_of(options::names(), [](const std::string& name) { return name.starts_with("-refine_"); })) {
    for (const auto& [name, value] : program.refinement) options::set_default(name, value);
  }
  MeshData data = unit_box(program.box);
  const double scale = options::positive("-mesh_scale").value_or(1);
  for (Vec3& point : data.points) point = scale * point;
  return {comm, CoarseMesh(std::move(data))};
}

void solve_steady_flow(MPI_Comm comm, const FlowProgram& program) { FlowRun(comm, program).run(); }

}  // namespace hangfem
