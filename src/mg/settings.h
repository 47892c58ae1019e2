#pragma once

#include <optional>
#include <string_view>

#include "mg/hierarchy.h"

namespace hangfem {

enum class OperatorType : std::uint8_t { region, assembled };

constexpr std::string_view name_of(OperatorType type) { return type == OperatorType::region ? "region" : "assembled"; }

struct SmootherSettings {
  /// Sweeps before and after the coarse correction, and their damping. If absent, the smoother's own.
  std::optional<int> pre;
  std::optional<int> post;
  std::optional<double> omega;
};

/// Who runs the multigrid cycle.
enum class CycleRunner : std::uint8_t {
  fused,  ///< one PCSHELL, in single precision where that is safe
  pcmg,
  none  ///< the user chose another preconditioner
};

struct SolverSettings {
  HierarchyKind hierarchy = HierarchyKind::coarsening;
  OperatorType operator_type = OperatorType::region;
  CycleRunner runner = CycleRunner::fused;
  SmootherSettings smoother;
  std::optional<int> max_levels;

  /// Reads our options, and looks at PETSc's to see what the user's solver needs. Throws an InputError.
  static SolverSettings from_options();
};

}  // namespace hangfem
