#pragma once

// Hands a hierarchy to PETSc's PCMG. Everything is collective.

#include <functional>
#include <utility>
#include <vector>

#include "base/petsc.h"

namespace hangfem {

/// By level, coarsest first, in either form.
struct LevelMatrices {
  std::vector<OwnedMat> operators;
  std::vector<OwnedMat> prolongations;  ///< to each level from the one below; empty for level 0

  [[nodiscard]] int size() const { return static_cast<int>(operators.size()); }
};

/// Makes `pc` a V-cycle on `levels`. It still needs its smoothers and its coarse solver.
void use_pcmg(PC pc, const LevelMatrices& levels);

/// Gives a level its sweeps before and after the coarse correction, and lets `choose` set the method. They get one KSP
/// each if they differ, or are to be `distinct`.
void set_up_smoothers(PC multigrid, int level, std::pair<int, int> sweeps, bool distinct,
                      const std::function<void(KSP, PC)>& choose);

}  // namespace hangfem
