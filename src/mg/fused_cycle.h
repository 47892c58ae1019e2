#pragma once

#include "base/shell_preconditioner.h"
#include "mg/smoothers/smoother.h"

namespace hangfem {

/// Single, unless rounding to it could spoil the cycle, or mislead the user's Krylov method. Collective.
Precision safe_precision(const Operator& finest, const RegionPlan* plan, const PetscChoices& user);

class FusedCycle : public ShellPreconditioner {
 public:
  /// The cycle that begins on any of its levels. Collective.
  virtual void apply_on(int level, Vec b, Vec x) = 0;
  /// As PC_MG_FULL: one cycle on each level, which starts from the result of the one below. Collective.
  virtual void apply_full(Vec b, Vec x) = 0;
};

/// Makes `pc` a PCSHELL for the cycle that PCMG would run with this smoother. Each sweep is one pass over memory, and
/// in single precision it moves half the bytes. Keeps references to the levels and the smoother. Collective.
void use_fused_cycle(PC pc, OwnedKSP coarse_solver, const CycleLevels& levels, const MatrixFreeSmoother& smoother,
                     CycleType type, Precision precision);

}  // namespace hangfem
