#pragma once

#include <string>
#include <vector>

#include "mesh/forest.h"
#include "mg/smoothers/regions/region_settings.h"

namespace hangfem {

/// How each coarse cell is smoothed, on all levels. Every rank holds all of it.
struct RegionPlan {
  std::string name;
  std::vector<lfa::Choice> choices;  ///< Similar cells share one.
  std::vector<int> choice_of;        ///< by coarse cell
  int interface_sweeps = 0;
  bool symmetric = false;
  /// Whether hanging nodes may cut its lines or planes. The error that is constant along those is then smoothed only
  /// on a level that has the coarse side's cells on both sides, so the levels must undo the refinement step by step.
  bool needs_steps = false;
  double softest_mode = 1;    ///< `lfa::softest_high_mode` of all cells
  double predicted_rate = 0;  ///< the two-grid factor of the cell whose estimate is worst
  double seconds = 0;         ///< that the choosing took

  [[nodiscard]] const lfa::Choice& in_tree(int tree) const { return choices[choice_of[tree]]; }
  /// Before and after the coarse correction.
  [[nodiscard]] std::array<int, 2> most_sweeps() const;
};

/// Nothing if the settings ask for it `only_if_faster`, and it would not be. The ranks share out the analysis, and the
/// result does not depend on them. Collective.
std::optional<RegionPlan> plan_regions(const Forest& forest, const RegionSettings& settings);

}  // namespace hangfem
