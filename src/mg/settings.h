#pragma once

#include <optional>
#include <string_view>

#include "mg/smoothers/regions/region_settings.h"
#include "mg/smoothers/subspaces/subspace_settings.h"
#include "mg/transfer/hierarchy.h"

namespace hangfem {

enum class OperatorType : std::uint8_t { region, assembled };

constexpr std::string_view name_of(OperatorType type) { return type == OperatorType::region ? "region" : "assembled"; }

struct SmootherSettings {
  /// Sweeps before and after the coarse correction, and their damping. If absent, the smoother's own.
  std::optional<int> pre;
  std::optional<int> post;
  std::optional<double> omega;
  /// For one of the dissertation's smoothers.
  std::optional<SubspaceSettings> subspaces;
  /// For the smoothers in regions. With neither, the smoother is Chebyshev's.
  std::optional<RegionSettings> regions;

  /// Reads the counts alone. Throws an InputError.
  static SmootherSettings sweeps_from_options();
  /// The user's counts, or else `own`. One count stands for both, which keeps the cycle symmetric.
  [[nodiscard]] std::pair<int, int> sweeps(int own) const;
  /// Whether it makes a symmetric cycle.
  [[nodiscard]] bool is_symmetric() const;
};

HierarchyKind hierarchy_from_options();

enum class CycleType : std::uint8_t { v, w };

/// Who runs the multigrid cycle.
enum class CycleRunner : std::uint8_t {
  fused,  ///< one PCSHELL, in single precision where that is safe
  pcmg,
  none  ///< the user chose another preconditioner
};

struct SolverSettings {
  HierarchyKind hierarchy = HierarchyKind::coarsening;
  int uniform_levels = 0;  ///< where the `refinement` hierarchy starts
  OperatorType operator_type = OperatorType::region;
  CycleRunner runner = CycleRunner::fused;
  CycleType cycle = CycleType::v;
  SmootherSettings smoother;
  std::optional<int> max_levels;
  /// Whether coarse region operators are products Q̂ᵀÂQ̂ and not rediscretised. If absent, the coefficient decides.
  std::optional<bool> galerkin;
  bool tunes_pcmg = false;  ///< whether the user gave one of PETSc's options for it

  /// Reads our options, and looks at PETSc's to see what the user's solver needs. Throws an InputError.
  static SolverSettings from_options();
};

}  // namespace hangfem
