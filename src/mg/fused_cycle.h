#pragma once

#include <variant>
#include <vector>

#include "mg/smoothers/chebyshev.h"
#include "mg/smoothers/regions/region_smoother.h"
#include "mg/transfer/level.h"

namespace hangfem {

/// A level above the coarsest. What it points to must outlive the cycle.
struct FusedLevel {
  LevelOperator matrix;
  LevelTransfer transfer;
  std::variant<Chebyshev, const RegionSmoother*> smoother;
};

enum class Precision : std::uint8_t { single, full };

/// Makes `pc` a PCSHELL for the cycle that PCMG would run with these smoothers, coarsest level first. Each sweep is
/// one pass over memory, and in single precision it moves half the bytes. Collective.
void use_fused_cycle(PC pc, OwnedKSP coarse_solver, const std::vector<FusedLevel>& levels, CycleType type,
                     Precision precision);

}  // namespace hangfem
