#pragma once

#include <optional>
#include <span>
#include "mg/multigrid.h"

namespace hangfem {

/// Watches the residuals of a solve with the default cycle. If they stall, it offers a cycle that suits the cause, and
/// if they stall again a direct solve. It does no work for a solve that converges well.
class Escalation {
 public:
  /// Keeps a reference to the levels, which must be in the region form.
  explicit Escalation(const Levels& levels) : levels_(&levels) {}

  /// `residuals` are all since the last remedy, and the solve ends at `target`. Collective.
  std::optional<Remedy> advise(std::span<const double> residuals, double target);
  /// For a solve that has broken down. Collective.
  std::optional<Remedy> rescue() { return next(INFINITY, true); }

 private:
  std::optional<Remedy> next(double iterations_to_go, bool is_sure);
  [[nodiscard]] std::optional<Remedy> suited_cycle() const;
  std::optional<Remedy> direct_solve(double cycles_to_go);

  const Levels* levels_;
  bool has_tried_cycle_ = false;
  double cycle_cost_ = 1;  // as a multiple of the default's
  std::optional<double> direct_flops_;  // once known; infinite if a direct solve does not fit, or has been offered
};

}  // namespace hangfem
