#include "solve/adaptivity.h"

#include <algorithm>
#include <numeric>
#include <variant>

#include "base/communication.h"
#include "base/error.h"
#include "fem/dofs/region_index.h"
#include "fem/estimator/error_norms.h"
#include "solve/discretisation.h"

namespace hangfem {
namespace {

constexpr double fraction_after_failure = 0.99;

struct Standing {
  int number = 0;
  double estimate = 0;
  double dofs = 0;
  double order = 0;      // The estimate falls with this power of the unknowns, and so of the work.
  double tolerance = 0;  // the greater of the two
};

double progress(const AdaptiveSettings& settings, const Standing& step) {
  return std::max({settings.steps ? (step.number + 1.0) / (*settings.steps + 1) : 0,
                   step.tolerance > 0 ? std::pow(step.tolerance / step.estimate, 1 / step.order) : 0,
                   settings.max_dofs ? step.dofs / *settings.max_dofs : 0});
}

// The next mesh, or why there is none.
std::variant<Forest, AdaptiveEnd> next_mesh(const Forest& forest, const AdaptiveSettings& settings,
                                            const Approximation& u, std::span<const double> squares) {
  Marking marking = settings.marking;
  // A step far beyond the limit could exhaust the memory, and several small ones near it would waste time.
  if (settings.max_dofs) marking.growth = std::max(2.0, 1.1 * *settings.max_dofs / static_cast<double>(u.dofs));
  // A failure is dear, and its indicators are those of an easier problem.
  if (!u.converged) marking.fraction = std::max(marking.fraction, fraction_after_failure);
  std::optional<Forest> next = adapted(forest, squares, u.nodes->basis().degree, marking);
  if (!next) return AdaptiveEnd::nothing_to_refine;
  try {
    check_size(*next, u.nodes->basis());
    if (u.require_room) u.require_room(*next);
  } catch (const InputError&) {
    return AdaptiveEnd::too_large;
  }
  return std::move(*next);
}

}  // namespace

Estimate estimate_error(const Approximation& u, const AdaptiveSettings& settings) {
  Estimate result{
      {.indicators = u.relative_squares ? u.relative_squares() : squared_indicators(*u.nodes, u.fields, u.law)},
      {},
      settings.tolerance.value_or(0)};
  auto& [step, squares, tolerance] = result;
  squares = in_tree_order(*u.nodes, step.indicators);
  step.estimate = std::sqrt(global_sum(u.nodes->comm(), std::accumulate(squares.begin(), squares.end(), 0.0)));
  for (double& indicator : step.indicators) indicator = std::sqrt(indicator);
  if (settings.relative_tolerance) {
    const Energy energy = u.relative_squares ? Energy{1} : energy_of(*u.nodes, u.fields, u.law);
    const double norm = std::sqrt(std::max(energy.square, energy.rounding));
    step.relative_estimate = norm > 0 ? step.estimate / norm : 0;
    tolerance = std::max(tolerance, *settings.relative_tolerance * norm);
  }
  return result;
}

AdaptiveEnd adapt(Forest forest, const AdaptiveSettings& settings, const MeshSolver& solve,
                  const std::function<void(const AdaptiveStep&)>& observe, int first, std::optional<Snapshot> last) {
  Standing before;
  for (int number = first;; ++number) {
    const Approximation u = solve(forest, last, [&](std::int64_t count) {
      const auto dofs = static_cast<double>(count);
      return number == first ||
             progress(settings, {number, 0.9 * before.estimate * std::pow(before.dofs / dofs, before.order), dofs,
                                 before.order, before.tolerance}) >= 1;
    });
    last.reset();
    auto [step, squares, tolerance] = estimate_error(u, settings);
    step.number = number;
    before = {number, step.estimate, static_cast<double>(u.dofs),
              static_cast<double>(u.nodes->basis().degree) / forest.mesh().dimension(), tolerance};
    step.progress = progress(settings, before);

    std::variant<Forest, AdaptiveEnd> next = u.converged ? AdaptiveEnd::limit_met : AdaptiveEnd::not_converged;
    if ((u.converged || u.is_unresolved) && step.progress < 1 && step.estimate != 0)
      next = next_mesh(forest, settings, u, squares);
    if (std::holds_alternative<AdaptiveEnd>(next) && u.finish && !u.finish()) next = AdaptiveEnd::not_converged;
    observe(step);
    if (const auto* end = std::get_if<AdaptiveEnd>(&next)) return *end;
    forest = std::get<Forest>(std::move(next));
    last.emplace(*u.nodes, u.fields);
  }
}

}  // namespace hangfem
