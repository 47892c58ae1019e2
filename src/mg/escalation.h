#pragma once

#include <cmath>
#include <span>
#include "mg/remedies.h"

namespace hangfem {

/// Watches the residuals of a solve with the default cycle. If they stall, it offers a cycle that suits the cause, and
/// if they stall again a direct solve. It does no work for a solve that converges well.
class Escalation {
 public:
  /// Keeps a reference to the levels, which are those of `form` in the region form.
  Escalation(const Levels& levels, Form form) : levels_(&levels), form_(std::move(form)) {}

  /// `residuals` are all since the last remedy, and the solve ends at `target`. Collective.
  std::optional<Remedy> advise(std::span<const double> residuals, double target);
  /// For a solve that has broken down. Collective.
  std::optional<Remedy> rescue() { return next(INFINITY, true); }

 private:
  std::optional<Remedy> next(double iterations_to_go, bool is_sure);

  const Levels* levels_;
  Form form_;
  bool is_diagnosed_ = false;
  bool is_quick_to_factor_ = false;
  bool has_remedy_ = false;
  double cycle_cost_ = 1;    // as a multiple of the default's
  double direct_flops_ = 0;  // 0 until known; infinite if a direct solve does not fit, or has been offered
};

}  // namespace hangfem
