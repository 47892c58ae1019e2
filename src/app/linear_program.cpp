#include "app/linear_program.h"

#include <fmt/core.h>

#include "app/file_options.h"
#include "app/probes.h"
#include "app/program.h"
#include "app/results.h"
#include "app/smoother_report.h"
#include "base/error.h"
#include "base/log.h"
#include "base/options.h"
#include "base/warning.h"
#include "fem/dofs/point_values.h"
#include "fem/estimator/error_norms.h"
#include "fem/estimator/oscillation.h"
#include "io/matrix_market.h"
#include "physics/stress.h"
#include "solve/boundary_fluxes.h"
#include "solve/discretisation.h"
#include "solve/locking.h"

namespace hangfem {
namespace {

// Less than this is rounding and quadrature.
constexpr double notable_imbalance = 1e-4;

class Run {
 public:
  Run(MPI_Comm comm, const LinearProgram& program) : comm_(comm), program_(program) {
    results_.prepare(coarse_.mesh());
    console_.state(problem_.statement);
  }

  void run() {
    discretisation_.basis.components = problem_.components();
    Forest forest = refined(coarse_, discretisation_);
    AdaptiveEnd end = AdaptiveEnd::limit_met;
    if (adaptive_.on()) {
      end =
          adapt(std::move(forest), adaptive_, std::bind_front(&Run::solve, this), std::bind_front(&Run::observe, this));
    } else {
      solve(forest, std::nullopt);
      errors_ = errors();
    }
    if (convergence_.converged) warn_of_doubts();
    const std::vector<NodalField> all = fields();
    results_.finish(report(all), stopwatch_, nodes(), all);
    if (export_directory_) {
      export_matrices(*export_directory_, system_->solver().hierarchy(), system_->solver().assembled_matrices());
    }
    if (!convergence_.converged) throw NotConverged(failure_message(convergence_));
    judge(end, adaptive_, comm_);
  }

 private:
  [[nodiscard]] const Nodes& nodes() const { return system_->space().nodes(); }

  void warn_of_doubts() const {
    warn_of_missed_data(nodes(), u_, problem_.law(coarse_.mesh()));
    if (system_->imbalance() > notable_imbalance) {
      warn(comm_, fmt::format("the Neumann data is incompatible by {:.2g}%; a uniform source makes up for that",
                              100 * system_->imbalance()));
    }
    if (system_->lost_flux() > 0) {
      warn(comm_,
           fmt::format("the {} are {:.3g}% out of balance, and the answer may be as far off: rounding in the stiffest "
                       "terms swamps the others; lower the contrast of the coefficients, or hold u by -dirichlet_GROUP",
                       program_.flux_key, 100 * std::min(system_->lost_flux(), 1.0)));
    }
    warn_of_locking(*system_, u_);
  }

  void set_up(const Forest& forest, const std::optional<Snapshot>& last) {
    const LogScope scope("Set up", LogScope::Kind::stage);
    system_.reset();
    system_ = std::make_unique<LinearSystem>(problem_, forest, discretisation_.basis, settings_);
    if (last) system_->start_from(last->on(nodes()));
  }

  Approximation solve(const Forest& forest, const std::optional<Snapshot>& last) {
    const bool in_detail = !adaptive_.on();
    if (in_detail) console_.phase(fmt::format("setting up on {:.0f} cells", forest.cell_count()));
    const double start = MPI_Wtime();
    set_up(forest, last);
    const LogScope scope("Solve", LogScope::Kind::stage);
    if (in_detail) console_.levels(system_->solver());
    stopwatch_.end_setup();
    convergence_ = system_->solve(in_detail ? console_.residuals() : ResidualMonitor());
    stopwatch_.end_solve();
    step_seconds_ = MPI_Wtime() - start;
    u_ = system_->solution();
    return {&nodes(), u_, problem_.law(coarse_.mesh()), system_->space().counts().dofs(), convergence_.converged};
  }

  void observe(const AdaptiveStep& step) {
    Report figures{{"dofs", system_->space().counts().dofs()},
                   {"iterations", convergence_.iterations},
                   {"seconds", step_seconds_}};
    figures.update(errors_ = errors());
    results_.add_step(step, figures, nodes(), results_.wants_steps() ? fields() : std::vector<NodalField>());
    stopwatch_.skip();
  }

  [[nodiscard]] Report errors() const {
    if (!exact_) return Report::object();
    const ErrorNorms all = error_norms(nodes(), u_, *exact_);
    return {{"error_l2", all.l2}, {"error_h1", all.h1}};
  }

  std::vector<NodalField> fields() {
    std::vector<NodalField> result{{program_.field, u_, problem_.components()}};
    if (program_.has_stress) {
      stress_ = von_mises(nodes(), problem_.form, u_);
      result.insert(result.begin(), {"von_mises", stress_.values, 1, &stress_.copies});
    }
    return result;
  }

  [[nodiscard]] Report report(const std::vector<NodalField>& fields) const {
    Report report = describe(system_->space(), system_->solver().mesh_count());
    report.update(describe(convergence_));
    report["operator_type"] = name_of(settings_.operator_type);
    report.update(describe_smoothers(system_->solver()));
    report["energy"] = system_->energy(u_);
    report.update(errors_);
    for (const Place& probe : probes_) {
      std::vector<double> values(problem_.components());
      for (int c = 0; c < problem_.components(); ++c) {
        values[c] = value_at(nodes(), nodes().component(std::span(u_), c), probe);
      }
      report["probes"].push_back(values);
    }
    for (std::size_t i = 0; i < probes_.size() && program_.has_stress; ++i) {
      report["von_mises"].push_back(von_mises_at(nodes(), problem_.form, u_, probes_[i]));
    }
    report.update(describe_extremes(nodes(), fields));
    for (const auto& [group, flux] : boundary_fluxes(*system_, u_)) {
      report[program_.flux_key][group] = flux.size() == 1 ? Report(flux.front()) : Report(flux);
    }
    return report;
  }

  // In this order, a bad option is found before any long work.
  MPI_Comm comm_;
  const LinearProgram& program_;
  Console console_{comm_};
  Discretisation discretisation_ = Discretisation::from_options();
  SolverSettings settings_ = SolverSettings::from_options();
  AdaptiveSettings adaptive_ = AdaptiveSettings::from_options();
  Results results_{comm_};
  std::optional<std::filesystem::path> export_directory_ = export_option(comm_);
  Stopwatch stopwatch_{comm_};
  Forest coarse_ = forest_from_options(comm_);
  LinearProblem problem_ = program_.read_problem(coarse_.mesh());
  std::optional<std::vector<Formula>> exact_ = options::formulas("-exact", problem_.components());
  std::vector<Place> probes_ = probes_from_options(coarse_.mesh());

  std::unique_ptr<LinearSystem> system_;
  double step_seconds_ = 0;
  Convergence convergence_;
  std::vector<double> u_;
  AveragedField stress_;
  Report errors_;
};

}  // namespace

void solve_linear(MPI_Comm comm, const LinearProgram& program) { Run(comm, program).run(); }

}  // namespace hangfem
