#include "solve/flow/continuation.h"

#include <fmt/core.h>

#include <cmath>

#include "base/options.h"

namespace hangfem {
namespace {

constexpr double retreat = 4;          // of the factor, when a start from rest fails
constexpr double most_viscous = 1e9;   // factor that is tried
constexpr double first_stride = 1;     // in the logarithm of the factor
constexpr int failures_on_finest = 8;  // A coarser level gives up sooner, and leaves the rest to the next.
constexpr int failures_on_coarser = 2;

// A solution, or a guess at one, for the flow with ν and κ multiplied by `factor`.
struct State {
  OwnedVec x;
  double factor = 1;
};

class Continuation {
 public:
  Continuation(const FlowLevels& levels, const FlowSettings& settings, NewtonMonitor monitor)
      : levels_(levels), settings_(settings), monitor_(std::move(monitor)) {}

  State solve(OwnedVec start) {
    State state{std::move(start)};
    if (state.x == nullptr && !settings_.ramp) return climb_levels();
    use({0, levels_.size() - 1});
    if (!settings_.ramp) return improve(state) || stopped_ ? std::move(state) : climb_levels();
    if (state.x == nullptr) {
      state.x = levels_.finest().rest();
      for (const double factor : *settings_.ramp) newton_->solve(state.x, factor, Accuracy::one_step);
    }
    reason_ = newton_->solve(state.x, 1, Accuracy::full);
    return state;
  }

  // Empty if `state` is the solution.
  [[nodiscard]] std::string failure(const State& state) const {
    if (reason_ > 0 && state.factor == 1) return "";
    const Flow& flow = levels_.finest().flow();
    const bool stuck_on_the_way = state.factor > 1 && !std::isinf(state.factor);
    const std::string results =
        fmt::format(", and the results are for {} {:.4g}", flow.heat ? "-rayleigh" : "-viscosity",
                    FlowCoefficients::of(flow, state.factor).parameter());
    return fmt::format("Newton's method did not converge ({}){}; try {}", SNESConvergedReasons[reason_],
                       stuck_on_the_way ? results : "", advice());
  }

 private:
  [[nodiscard]] std::string advice() const {
    if (reason_ == SNES_DIVERGED_LINEAR_SOLVE)
      return "a larger -ksp_max_it, more sweeps with -smoother_pre, or -pc_type lu";
    if (reason_ == SNES_DIVERGED_MAX_IT && options::given("-snes_max_it")) return "a larger -snes_max_it";
    if (settings_.ramp) return "-continuation auto";
    return fmt::format("a finer mesh, or {}, as the flow may not be steady",
                       levels_.finest().flow().heat ? "a smaller -rayleigh" : "a larger -viscosity");
  }

  [[nodiscard]] bool on_finest() const { return cycle_.finest + 1 == levels_.size(); }

  void use(FlowCycle cycle) {
    cycle_ = cycle;
    newton_.emplace(levels_, cycle, settings_, monitor_);
  }

  bool improve(const State& state) {
    while (true) {
      reason_ =
          newton_->solve(state.x, state.factor, on_finest() && state.factor == 1 ? Accuracy::full : Accuracy::rough);
      if (reason_ != SNES_DIVERGED_LINEAR_SOLVE) break;
      const std::optional<FlowCycle> stronger = cycle_.stronger(levels_);
      if (!stronger) break;
      use(*stronger);
    }
    // No smaller stride gets round these.
    stopped_ = on_finest() && (reason_ == SNES_DIVERGED_LINEAR_SOLVE ||
                               (reason_ == SNES_DIVERGED_MAX_IT && options::given("-snes_max_it")));
    return reason_ > 0;
  }

  State climb_levels() {
    std::vector<State> trail;  // the solutions on the last level, in the order of their finding
    cycle_ = {};
    for (int level = 0; level < levels_.size(); ++level) {
      use({cycle_.coarsest, level, cycle_.effort});
      std::optional<State> first = first_solution(std::exchange(trail, {}));
      if (!first) continue;
      trail.push_back(std::move(*first));
      lower_viscosity(trail);
    }
    return trail.empty() ? State{levels_.finest().rest(), INFINITY} : std::move(trail.back());
  }

  // The level below may have found solutions that it could not resolve, so this goes back along its trail, and then
  // starts from rest, ever more viscous.
  std::optional<State> first_solution(std::vector<State> below) {
    double least = 1;
    for (; !below.empty(); below.pop_back()) {
      if (below.back().factor < least) continue;
      State state{levels_.refine(below.back().x, cycle_.finest), below.back().factor};
      if (improve(state) || stopped_) return state;
      least = 2 * state.factor;
    }
    for (State state{{}, least}; state.factor < most_viscous; state.factor *= retreat) {
      state.x = levels_[cycle_.finest].rest();
      if (improve(state) || stopped_) return state;
    }
    return std::nullopt;
  }

  // Extends the trail as far towards the factor 1 as it will go.
  void lower_viscosity(std::vector<State>& trail) {
    double stride = first_stride;
    int failures = on_finest() ? failures_on_finest : failures_on_coarser;
    while (trail.back().factor > 1 && failures > 0 && !stopped_) {
      const double distance = std::log(trail.back().factor);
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

  const FlowLevels& levels_;
  const FlowSettings& settings_;
  NewtonMonitor monitor_;
  FlowCycle cycle_;
  std::optional<Newton> newton_;
  SNESConvergedReason reason_{};
  bool stopped_ = false;
};

}  // namespace

FlowSolution solve_flow(const FlowLevels& levels, const FlowSettings& settings, const NewtonMonitor& monitor,
                        OwnedVec start) {
  FlowSolution solution;
  Continuation continuation(levels, settings, [&](const NewtonStep& step) {
    solution.steps.push_back(step);
    if (monitor) monitor(step);
  });
  const State state = continuation.solve(std::move(start));
  solution.u = levels.finest().function(state.x);
  solution.coefficients = FlowCoefficients::of(levels.finest().flow(), std::isinf(state.factor) ? 1 : state.factor);
  solution.failure = continuation.failure(state);
  return solution;
}

}  // namespace hangfem
