#pragma once

#include <optional>
#include <vector>

#include "mg/settings.h"

namespace hangfem {

/// How a flow is solved.
struct FlowSettings {
  HierarchyKind hierarchy = HierarchyKind::coarsening;
  SubspaceSettings subspaces{.name = "global", .relaxation = Relaxation::vanka};
  SmootherSettings sweeping;
  std::optional<int> max_levels;

  /// If present, Newton's method runs on the finest mesh alone, and its first steps multiply ν and κ by these factors.
  std::optional<std::vector<double>> ramp;

  /// Throws an InputError.
  static FlowSettings from_options();
};

}  // namespace hangfem
