#pragma once

#include <memory>

#include "solve/flow/continuation.h"
#include "support/runs.h"

namespace hangfem::test {

/// A flow on its levels, as hangfem-boussinesq reads it if -rayleigh is among the options, and else as hangfem-cavity
/// does. The options hold while it lives.
struct FlowCase {
  FlowCase(const Forest& forest, const OptionList& given);

  [[nodiscard]] const MixedSpace& space() const { return levels.finest().space(); }
  [[nodiscard]] FlowSolution solve() const { return solve_flow(levels, settings); }

  Options options;
  FlowSettings settings;
  Flow flow;
  FlowLevels levels;
};

OwnedVec random_vector(const MixedSpace& space, unsigned seed);

}  // namespace hangfem::test
