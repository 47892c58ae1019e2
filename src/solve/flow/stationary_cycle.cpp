#include "solve/flow/stationary_cycle.h"

#include "base/options.h"

namespace hangfem {

StationaryCycle::StationaryCycle(const FlowLevels& levels, FlowSettings settings, const FlowSolution& solution) {
  const int finest = levels.size() - 1;
  const MixedSpace& space = levels.finest().space();
  const LevelMatrices matrices = levels.matrices(finest, finest);
  check(KSPCreate(space.comm(), ksp_.out()));
  check(KSPSetOperators(ksp_, matrices.operators.back(), matrices.operators.back()));
  if (settings.subspaces.relaxation == Relaxation::vanka)
    settings.sweeping.omega = settings.sweeping.omega.value_or(flow_omega);
  preconditioner_.emplace(pc(), levels, FlowCycle{0, finest}, settings);
  preconditioner_->linearise(space.at_unknowns(solution.u), solution.coefficients);
  options::blame([&] {
    check(KSPSetFromOptions(ksp_));
    check(KSPSetUp(ksp_));
  });
}

}  // namespace hangfem
