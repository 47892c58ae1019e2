#pragma once

#include <optional>
#include <vector>

#include "mg/settings.h"

namespace hangfem {

enum class FlowSmoother : std::uint8_t { vanka, ilu };

/// How a flow is solved.
struct FlowSettings {
  HierarchyKind hierarchy = HierarchyKind::coarsening;
  FlowSmoother smoother = FlowSmoother::vanka;
  SmootherSettings sweeping;
  std::optional<int> max_levels;

  /// If present, Newton's method runs on the finest mesh alone, and its first steps multiply ν and κ by these factors.
  std::optional<std::vector<double>> ramp;

  /// Throws an InputError.
  static FlowSettings from_options();
};

}  // namespace hangfem
