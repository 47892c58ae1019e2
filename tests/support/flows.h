#pragma once

#include "solve/nonlinear/nonlinear_system.h"
#include "support/runs.h"

namespace hangfem::test {

/// A flow on its levels, as hangfem-boussinesq reads it if -rayleigh is among the options, and else as hangfem-cavity
/// does. The options hold while it lives.
struct FlowCase : Options, OwnedPhysics, NonlinearSystem {
  FlowCase(const Forest& forest, const OptionList& given);

  /// At a state of some level.
  [[nodiscard]] OwnedMat jacobian(int level, Vec x) const;
};

}  // namespace hangfem::test
