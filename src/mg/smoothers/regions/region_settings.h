#pragma once

#include <string_view>

#include "lfa/choice.h"

namespace hangfem {

/// The user's choices for the smoothers in regions.
struct RegionSettings {
  lfa::FixedChoices fixed;  ///< without a kind for -smoother lfa
  int interface_sweeps = 0;
  bool keeps_hierarchy = false;  ///< whether the user chose it
  bool only_if_faster = false;   ///< than Chebyshev's smoother, for -smoother auto

  [[nodiscard]] std::string_view name() const { return fixed.kind ? name_of(*fixed.kind) : "lfa"; }
};

}  // namespace hangfem
