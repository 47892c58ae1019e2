#include "mg/pcmg.h"

namespace hangfem {

void use_pcmg(PC pc, const LevelMatrices& levels) {
  check(PCSetType(pc, PCMG));
  check(PCMGSetLevels(pc, levels.size(), nullptr));
  for (int level = 0; level < levels.size(); ++level) {
    KSP smoother = nullptr;
    check(PCMGGetSmoother(pc, level, &smoother));
    check(KSPSetOperators(smoother, levels.operators[level], levels.operators[level]));
    if (level == 0) continue;
    check(PCMGSetInterpolation(pc, level, levels.prolongations[level]));
  }
}

void set_up_smoothers(PC multigrid, int level, std::pair<int, int> sweeps, bool distinct,
                      const std::function<void(KSP, PC)>& choose) {
  const auto set_up = [&](KSP smoother, int count) {
    choose(smoother, pc_of(smoother));
    check(KSPSetTolerances(smoother, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT, count));
  };
  KSP before = nullptr;
  check(PCMGGetSmoother(multigrid, level, &before));
  set_up(before, sweeps.first);
  // One KSP can serve for both. A second that PCMG made itself would get the first one's types and nothing else.
  if (sweeps.first == sweeps.second && !distinct) return;
  check(KSPSetInitialGuessNonzero(before, PETSC_TRUE));  // Or the second turn of a W-cycle would discard the first.
  KSP after = nullptr;
  check(PCMGGetSmootherUp(multigrid, level, &after));
  set_up(after, sweeps.second);
}

}  // namespace hangfem
