#pragma once

#include <string_view>
#include <vector>

#include "lfa/choice.h"

namespace hangfem {

/// The user's options for the smoothers in regions.
struct RegionSettings {
  lfa::FixedChoices fixed;  ///< without a kind for -smoother lfa
  int interface_sweeps = 0;
  bool keeps_hierarchy = false;  ///< whether the user chose it
  bool only_if_faster = false;   ///< than Chebyshev's smoother, for -smoother auto

  [[nodiscard]] std::string_view name() const { return fixed.kind ? name_of(*fixed.kind) : "lfa"; }

  /// The values of -smoother that these are for.
  static std::vector<std::string_view> names();
  /// Nothing, unless `smoother` is one of `names`, or auto. `sweeps` are those that the user gave. Throws an
  /// InputError.
  static std::optional<RegionSettings> from_options(std::string_view smoother,
                                                    std::optional<std::pair<int, int>> sweeps);
};

}  // namespace hangfem
