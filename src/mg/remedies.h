#pragma once

// Cycles that are stronger than the default one, for what makes it stall. The levels must be in the region form.
// Everything is collective.

#include <optional>
#include "mg/multigrid.h"

namespace hangfem {

/// Whether the cells or the material are of a kind on which the default cycle may stall.
bool is_prone_to_stall(const Levels& levels);

struct Diagnosis {
  /// The cycle that suits the cells and the material, or a direct solve if that is faster. Nothing if no cause is
  /// found.
  std::optional<Remedy> remedy;
  /// Whether a direct solve takes seconds at the most.
  bool is_quick_to_factor = false;
};

/// The levels are those of `form`.
Diagnosis diagnose(const Levels& levels, const Form& form);

/// Nothing if the matrix would not fit in memory.
std::optional<Remedy> direct_solve(const Levels& levels);

/// The operations that a factorisation does in the time of so many default cycles.
double flops_of_cycles(const Levels& levels, double count);

}  // namespace hangfem
