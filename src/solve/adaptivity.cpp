#include "solve/adaptivity.h"

#include <algorithm>
#include <numeric>

#include "base/communication.h"
#include "base/error.h"

#include "fem/dofs/region_index.h"
#include "solve/discretisation.h"

namespace hangfem {
namespace {

// The work of a step goes with its unknowns, and so with some power of the estimate.
double progress(const AdaptiveSettings& settings, const AdaptiveStep& step, const Approximation& u) {
  const double order = static_cast<double>(u.nodes->basis().degree) / u.nodes->mesh().dimension();
  return std::max({settings.steps ? (step.number + 1.0) / (*settings.steps + 1) : 0,
                   settings.tolerance ? std::pow(*settings.tolerance / step.estimate, 1 / order) : 0,
                   settings.max_dofs ? static_cast<double>(u.dofs) / *settings.max_dofs : 0});
}

}  // namespace

AdaptiveEnd adapt(Forest forest, const AdaptiveSettings& settings, const MeshSolver& solve,
                  const std::function<void(const AdaptiveStep&)>& observe) {
  std::optional<Snapshot> last;
  for (int number = 0;; ++number) {
    const Approximation u = solve(forest, last);
    last.reset();
    AdaptiveStep step{.number = number, .indicators = squared_indicators(*u.nodes, u.fields, u.law)};
    const std::vector<double> squares = in_tree_order(*u.nodes, step.indicators);
    step.estimate = std::sqrt(global_sum(forest.comm(), std::accumulate(squares.begin(), squares.end(), 0.0)));
    for (double& indicator : step.indicators) indicator = std::sqrt(indicator);
    step.progress = progress(settings, step, u);
    observe(step);
    if (!u.converged) return AdaptiveEnd::not_converged;
    if (step.progress >= 1 || step.estimate == 0) return AdaptiveEnd::limit_met;

    Marking marking = settings.marking;
    // A step far beyond the limit could exhaust the memory, and several small ones near it would waste time.
    if (settings.max_dofs) marking.growth = std::max(2.0, 1.1 * *settings.max_dofs / static_cast<double>(u.dofs));
    std::optional<Forest> next = adapted(forest, squares, u.nodes->basis().degree, marking);
    if (!next) return AdaptiveEnd::nothing_to_refine;
    forest = std::move(*next);
    try {
      check_size(forest, u.nodes->basis());
      if (u.require_room) u.require_room(forest);
    } catch (const InputError&) {
      return AdaptiveEnd::too_large;
    }
    last.emplace(*u.nodes, u.fields);
  }
}

}  // namespace hangfem
