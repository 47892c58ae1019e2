#include "mg/pcmg.h"

#include <algorithm>

#include "base/options.h"

namespace hangfem {

void LevelMatrices::coarsen_by_galerkin() {
  for (int level = size() - 1; level > 0; --level) {
    operators[level - 1] = triple_product(operators[level], prolongations[level]);
    check(MatPropagateSymmetryOptions(operators[level], operators[level - 1]));
  }
}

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

bool tunes_smoother(const std::string& option, const std::string& prefix) {
  return option.starts_with(prefix + "mg_levels_") || option.starts_with(prefix + "mg_fine_");
}

void set_up_smoothers(PC multigrid, int level, std::pair<int, int> sweeps, const std::function<void(KSP, PC)>& choose) {
  const auto set_up = [&](KSP smoother, int count) {
    choose(smoother, pc_of(smoother));
    check(KSPSetTolerances(smoother, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT, count));
  };
  KSP before = nullptr;
  check(PCMGGetSmoother(multigrid, level, &before));
  set_up(before, sweeps.first);
  // One KSP can serve for both. A second that PCMG made itself would get the first one's types and nothing else.
  const auto asks_for_two = [](const std::string& name) { return name.ends_with("pc_mg_distinct_smoothup"); };
  if (sweeps.first == sweeps.second && std::ranges::none_of(options::names(), asks_for_two)) return;
  check(KSPSetInitialGuessNonzero(before, PETSC_TRUE));  // Or the second turn of a W-cycle would discard the first.
  KSP after = nullptr;
  check(PCMGGetSmootherUp(multigrid, level, &after));
  set_up(after, sweeps.second);
}

}  // namespace hangfem
