#pragma once

#include "solve/flow/continuation.h"
#include "solve/flow/preconditioner.h"

namespace hangfem {

/// The preconditioner of a flow at its solution, as a fixed linear map that has a spectrum: Vanka's smoother is damped,
/// and not run under GMRES.
class StationaryCycle {
 public:
  /// Keeps a reference to `levels`, whose Jacobians it assembles. Throws an InputError. Collective.
  StationaryCycle(const FlowLevels& levels, FlowSettings settings, const FlowSolution& solution);

  [[nodiscard]] PC pc() const { return pc_of(ksp_); }

 private:
  OwnedKSP ksp_;
  std::optional<FlowPreconditioner> preconditioner_;
};

}  // namespace hangfem
