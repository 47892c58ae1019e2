#include "mg/escalation.h"

#include <algorithm>

#include "base/thresholds.h"
#include "mg/krylov.h"

namespace hangfem {
namespace {

// At the rate of the later half of the iterations. CG's residual jumps, so this goes by the least one up to each.
double iterations_to_go(std::span<const double> residuals, double target) {
  const std::size_t steps = residuals.size() - 1;
  const std::size_t half = steps / 2;
  const double halfway = std::ranges::min(residuals.subspan(1, half));
  const double now = std::ranges::min(residuals.subspan(1));
  const auto window = static_cast<double>(steps - half);
  return now < halfway ? window * std::log(target / now) / std::log(now / halfway) : INFINITY;
}

}  // namespace

std::optional<Remedy> Escalation::advise(std::span<const double> residuals, double target) {
  const auto steps = static_cast<int>(residuals.size()) - 1;
  if (steps < (has_remedy_ ? Thresholds::trial_of_remedy : Thresholds::trial)) return std::nullopt;
  // A tolerance beyond the default's says nothing about the cycle.
  const double goal = std::max(target, default_tolerance * residuals.front());
  if (std::ranges::min(residuals) <= goal) return std::nullopt;
  const double to_go = iterations_to_go(residuals, goal);
  return to_go > Thresholds::stalled ? next(to_go, steps >= Thresholds::long_trial) : std::nullopt;
}

std::optional<Remedy> Escalation::next(double iterations_to_go, bool is_sure) {
  if (!std::exchange(is_diagnosed_, true)) {
    Diagnosis diagnosis = diagnose(*levels_, form_);
    is_quick_to_factor_ = diagnosis.is_quick_to_factor;
    has_remedy_ = diagnosis.remedy.has_value();
    if (diagnosis.remedy) {
      if (diagnosis.remedy->is_direct()) direct_flops_ = INFINITY;
      const CycleShape& shape = diagnosis.remedy->shape;
      cycle_cost_ = shape.effort * (shape.clusters ? Thresholds::cluster_cycle_cost : 1);
      return std::move(diagnosis.remedy);
    }
  }
  const double cycles = is_quick_to_factor_ ? INFINITY : iterations_to_go * cycle_cost_;
  const auto pays = [&] { return std::isfinite(direct_flops_) && direct_flops_ <= flops_of_cycles(*levels_, cycles); };
  if (!(is_quick_to_factor_ || is_sure) || cycles < Thresholds::cycles_to_assemble || !pays()) return std::nullopt;
  std::optional<Remedy> direct = direct_solve(*levels_);
  direct_flops_ = direct && direct->factorisation ? direct->factorisation->flops() : INFINITY;
  if (!pays()) return std::nullopt;
  direct_flops_ = INFINITY;
  return direct;
}

}  // namespace hangfem
