#include "app/mode_run.h"

#include <fmt/format.h>

#include <cmath>
#include <numbers>

#include "base/error.h"
#include "base/log.h"
#include "base/options.h"
#include "solve/functions.h"

namespace hangfem {
namespace {

constexpr int most_modes = 1000;

}  // namespace

ModeRun::ModeRun(MPI_Comm comm, EquationEntry equation, std::optional<SavedState> resumed)
    : Run(comm, std::move(equation), std::move(resumed)), count_(options::integer("-modes", 1, most_modes).value()) {
  if (!physics_->is_linear || !physics_->is_definite)
    throw InputError("-modes needs an equation that is linear and symmetric, so no datum may depend on u");
  for (auto& exact : exact_) exact.reset();
  options::disregard("-exact");
}

Approximation ModeRun::solve(const Forest& forest, const std::optional<Snapshot>& /*last*/,
                             const Forecast& /*is_last*/) {
  if (!adaptive_.on()) console_.phase(fmt::format("setting up on {:.0f} cells", forest.cell_count()));
  const double start = MPI_Wtime();
  set_up(forest, std::nullopt);
  const LogScope scope("Solve", LogScope::Kind::stage);
  if (!adaptive_.on()) console_.levels(system_->levels());
  stopwatch_.end_setup();
  modes_ = {};
  modes_ = find_modes(dynamic_cast<LinearSystem&>(*system_), count_, options::given("-eps_type"),

                      adaptive_.on() ? Monitors() : console_.monitors(*physics_));
  solution_.u.resize(space().value_count());
  if (modes_.failure.empty()) std::ranges::copy(modes_.shape(0), solution_.u.begin());
  solution_.linear = modes_.convergence;
  solution_.failure = modes_.failure;
  stopwatch_.end_solve();
  step_seconds_ = MPI_Wtime() - start;
  return {.nodes = &space().nodes(),
          .fields = modes_.shapes,
          .law = {*physics_, space().mesh()},
          .dofs = space().counts().dofs(),
          .converged = solution_.converged(),
          .relative_squares = [this] { return squared_indicators(*system_, modes_); }};
}

void ModeRun::warn_of_doubts() const {
  if (modes_.rigid_count < count_) physics_->warn_of_doubts(space().nodes(), modes_.shape(modes_.rigid_count));
  warn_of_kinks();
}

std::vector<NodalField> ModeRun::fields(bool all) const {
  std::vector<NodalField> result;
  for (int k = 0; k < count_ && all; ++k) {
    const bool is_known = k < std::ssize(modes_.eigenvalues);
    // A mode that did not converge keeps its name, for the picture that asks for it.
    result.push_back({fmt::format("mode_{}", k + 1), is_known ? modes_.shape(k) : std::span<const double>(solution_.u),
                      physics_->components()});
  }
  return result;
}

Report ModeRun::figures() const {
  Report figures = Run::figures();
  if (modes_.rigid_count < std::ssize(modes_.eigenvalues)) figures["lowest"] = modes_.eigenvalues[modes_.rigid_count];
  figures["eigenvalues"] = modes_.eigenvalues;
  return figures;
}

Report ModeRun::report() const {
  Report report = describe_solve();
  report["eigenvalues"] = modes_.eigenvalues;
  for (const double value : physics_->law == Law::elasticity ? modes_.eigenvalues : std::vector<double>())
    report["frequencies"].push_back(std::sqrt(value) / (2 * std::numbers::pi));
  report["rigid_modes"] = modes_.rigid_count;
  for (const Place& probe : probes_) {
    std::vector<double> values;
    for (std::size_t k = 0; k < modes_.eigenvalues.size(); ++k)
      std::ranges::copy(values_at(space(), modes_.shape(k), probe), std::back_inserter(values));
    report["probes"].push_back(values);
  }
  return report;
}

}  // namespace hangfem
