#pragma once

#include <deque>

#include "mg/pcmg.h"
#include "solve/flow/equations.h"
#include "solve/flow/settings.h"

namespace hangfem {

/// A flow's equations on nested meshes, coarsest first, with their Jacobians and the prolongations between them.
/// Everything is collective.
class FlowLevels {
 public:
  /// `meshes` come from `nested_meshes`. Those below the first that is cheap to factor are left out. If
  /// even the coarse mesh is dear, it comes once more with elements of degree 1.
  FlowLevels(const Flow& flow, const std::vector<Forest>& meshes, Basis velocity, const FlowSettings& settings);

  [[nodiscard]] int size() const { return static_cast<int>(equations_.size()); }
  const FlowEquations& operator[](int level) const { return equations_[level]; }
  [[nodiscard]] const FlowEquations& finest() const { return equations_.back(); }
  /// Shares those of some levels. A Jacobian holds whatever was last assembled into it.
  [[nodiscard]] LevelMatrices matrices(int coarsest, int finest) const;
  /// A state of the level below, on `level`.
  [[nodiscard]] OwnedVec refine(Vec x, int level) const;

 private:
  std::deque<FlowEquations> equations_;
  LevelMatrices matrices_;
};

/// Throws an InputError if the matrices of a flow on that mesh would not fit. Collective.
void require_memory(const Forest& forest, Basis velocity);

}  // namespace hangfem
