#include "solve/nonlinear/continuation.h"

#include <fmt/core.h>

#include <cmath>

#include "solve/nonlinear/newton.h"
#include "solve/nonlinear/resolution.h"

namespace hangfem {
namespace {

constexpr double retreat = 4;  // of the ease, when a fresh start fails
constexpr double easiest = 1e9;
constexpr double first_stride = 1;     // in the logarithm of the ease
constexpr int failures_on_finest = 8;  // A coarser level gives up sooner, and leaves the rest to the next.
constexpr int failures_on_coarser = 2;

#if PETSC_VERSION_GE(3, 25, 0)
constexpr SNESConvergedReason not_finite = SNES_DIVERGED_FUNCTION_NANORINF;
#else
constexpr SNESConvergedReason not_finite = SNES_DIVERGED_FNORM_NAN;
#endif

// A solution, or a guess at one, for the problem of that Site::ease.
struct State {
  OwnedVec x;
  double ease = 1;
};

class Continuation {
 public:
  Continuation(NonlinearSystem& system, const SolverSettings& settings, NewtonMonitor monitor)
      : system_(system), levels_(system.levels()), settings_(settings), monitor_(std::move(monitor)) {}

  State solve(OwnedVec start) {
    State state{std::move(start)};
    if (state.x == nullptr && !settings_.ramp) return climb_levels();
    use({0, levels_.size() - 1});
    if (!settings_.ramp) return improve(state) || stopped_ ? std::move(state) : climb_levels();
    if (state.x == nullptr) {
      state.x = system_.finest().start();
      for (const double ease : *settings_.ramp) newton_->solve(state.x, ease, Accuracy::one_step);
    }
    reason_ = newton_->solve(state.x, 1, Accuracy::full);
    return state;
  }

  // Empty if `state` is the solution.
  [[nodiscard]] std::string failure(const State& state) const {
    if (reason_ > 0 && state.ease == 1) return "";
    const std::optional<Homotopy>& homotopy = system_.physics().homotopy;
    const bool stuck_on_the_way = homotopy && state.ease > 1 && !std::isinf(state.ease);
    const std::string results = stuck_on_the_way ? fmt::format(", and the results are for {} {:.4g}", homotopy->option,
                                                               homotopy->at(state.ease))
                                                 : "";
    return fmt::format("Newton's method did not converge ({}){}; try {}", SNESConvergedReasons[reason_], results,
                       advice());
  }

 private:
  [[nodiscard]] std::string advice() const {
    if (reason_ == SNES_DIVERGED_LINEAR_SOLVE)
      return "a larger -ksp_max_it, more sweeps with -smoother_pre, or -pc_type lu";
    if (reason_ == SNES_DIVERGED_MAX_IT && settings_.petsc.limits_newton_steps) return "a larger -snes_max_it";
    if (settings_.ramp) return "-continuation auto";
    const std::optional<Homotopy>& homotopy = system_.physics().homotopy;
    if (system_.physics().law == Law::diffusion) {
      return reason_ == not_finite
                 ? "data that stay finite, and a coefficient that stays positive, for all values of u on the way"
                 : "an -initial that is nearer to the solution, or a finer mesh";
    }
    if (!homotopy) return "a start that is nearer to the solution, or a finer mesh";
    return fmt::format("a finer mesh, or a {} {}, as the flow may not be steady",
                       homotopy->power < 0 ? "smaller" : "larger", homotopy->option);
  }

  [[nodiscard]] bool on_finest() const { return cycle_.finest + 1 == levels_.size(); }

  void use(CycleShape cycle) {
    cycle_ = cycle;
    newton_.emplace(system_, cycle, settings_, monitor_);
  }

  bool improve(const State& state) {
    while (true) {
      reason_ = newton_->solve(state.x, state.ease, on_finest() && state.ease == 1 ? Accuracy::full : Accuracy::rough);
      if (reason_ != SNES_DIVERGED_LINEAR_SOLVE) break;
      const std::optional<CycleShape> next = stronger(cycle_, levels_, settings_);
      if (!next) break;
      use(*next);
    }
    // No smaller stride gets round these.
    stopped_ = on_finest() && (reason_ == SNES_DIVERGED_LINEAR_SOLVE ||
                               (reason_ == SNES_DIVERGED_MAX_IT && settings_.petsc.limits_newton_steps));
    return reason_ > 0;
  }

  State climb_levels() {
    std::vector<State> trail;  // the solutions on the last level, in the order of their finding
    cycle_ = {};
    for (int level = 0; level < levels_.size(); ++level) {
      use({cycle_.coarsest, level, cycle_.effort, cycle_.clusters});
      std::optional<State> first = first_solution(std::exchange(trail, {}));
      if (!first) continue;
      trail.push_back(std::move(*first));
      approach(trail);
    }
    return trail.empty() ? State{system_.finest().start(), INFINITY} : std::move(trail.back());
  }

  // The level below may have found solutions that it could not resolve, so this goes back along its trail, and then
  // starts afresh, ever easier.
  std::optional<State> first_solution(std::vector<State> below) {
    double least = 1;
    for (; !below.empty(); below.pop_back()) {
      if (below.back().ease < least) continue;
      const std::vector<double> u = system_.equations(cycle_.finest - 1).function(below.back().x);
      State state{levels_.hierarchy().transfer(cycle_.finest).interpolate(u), below.back().ease};
      if (improve(state) || stopped_) return state;
      least = 2 * state.ease;
    }
    const bool can_ease = system_.physics().homotopy.has_value();
    for (State state{{}, can_ease ? least : 1}; state.ease <= (can_ease ? easiest : 1); state.ease *= retreat) {
      state.x = system_.equations(cycle_.finest).start();
      if (improve(state) || stopped_) return state;
    }
    return std::nullopt;
  }

  // Extends the trail as far towards the given problem as it will go.
  void approach(std::vector<State>& trail) {
    double stride = first_stride;
    int failures = on_finest() ? failures_on_finest : failures_on_coarser;
    while (trail.back().ease > 1 && failures > 0 && !stopped_) {
      const double distance = std::log(trail.back().ease);
      if (1.2 * stride >= distance) stride = distance;
      State next{copy_of(trail.back().x), std::exp(distance - stride)};
      if (improve(next)) {
        trail.push_back(std::move(next));
      } else {
        stride /= 2;
        --failures;
      }
    }
  }

  NonlinearSystem& system_;
  const Levels& levels_;
  const SolverSettings& settings_;
  NewtonMonitor monitor_;
  CycleShape cycle_;
  std::optional<Newton> newton_;
  SNESConvergedReason reason_{};
  bool stopped_ = false;
};

}  // namespace

SystemSolution solve_by_continuation(NonlinearSystem& system, const SolverSettings& settings,
                                     const NewtonMonitor& monitor, OwnedVec start) {
  SystemSolution solution;
  Continuation continuation(system, settings, [&](const NewtonStep& step) {
    solution.steps.push_back(step);
    if (monitor) monitor(step);
  });
  const State state = continuation.solve(std::move(start));
  solution.u = system.finest().function(state.x);
  solution.ease = std::isinf(state.ease) ? 1 : state.ease;
  solution.linear = solution.steps.empty() ? Convergence{true, 0, {0}, ""} : solution.steps.back().linear;
  solution.failure = continuation.failure(state);
  if (system.physics().multiplier && (solution.converged() || solution.ease > 1))
    solution.unresolved = lack_of_resolution(system.finest(), solution.u, solution.ease);
  return solution;
}

}  // namespace hangfem
