#pragma once

#include <petscpc.h>
#include <optional>
#include <set>
#include <string>

namespace hangfem {

/// What the user's options of one prefix will make PETSc do, as far as our defaults must give way to that.
struct PetscChoices {
  std::optional<std::string> ksp_type;
  std::optional<std::string> pc_type;
  std::optional<int> level_count;
  bool tunes_ksp = false;  ///< or watches it, by any option but its tolerances and its limit
  bool chooses_norm = false;
  bool sets_tolerance = false;
  bool limits_iterations = false;
  bool limits_newton_steps = false;
  bool differences_jacobian = false;
  bool detects_saddle_point = false;
  bool tunes_amg_smoothers = false;

  // Of PCMG
  bool tunes_pcmg = false;
  bool tunes_smoothers = false;
  bool replaces_smoothers = false;  ///< by another type of KSP or PC
  bool distinct_smoothers = false;  ///< before and after the coarse correction
  bool chooses_coarse_ksp = false;
  bool chooses_coarse_pc = false;
  /// The levels on which Chebyshev's method gets another preconditioner than Jacobi's, or other bounds.
  std::set<int> rescaled_levels;
  static constexpr int all_levels = -1;
  static constexpr int finest_level = -2;

  [[nodiscard]] bool keeps_multigrid() const { return pc_type.value_or(PCMG) == PCMG; }
};

}  // namespace hangfem
