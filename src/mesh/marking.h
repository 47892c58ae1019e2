#pragma once

#include <limits>
#include <optional>
#include <span>

#include "mesh/forest.h"

namespace hangfem {

struct Marking {
  /// The leaves with the largest indicators are refined until they hold this share of the squared estimate (Dörfler).
  double fraction = 0.7;
  /// A region is refined whole if at least this share of its leaves is marked. Large regions are fast.
  double region_share = 0.5;
  /// Fewer leaves are picked if their children alone would multiply the cells by more than this.
  double growth = std::numeric_limits<double>::infinity();
};

/// Refines the leaves that `marking` picks, merges families whose error is negligible beside theirs, and repartitions.
/// `squares` has the squared indicator of each leaf, in tree order. Returns nothing if most of the error is in leaves
/// of the deepest level. Collective.
std::optional<Forest> adapted(const Forest& forest, std::span<const double> squares, int degree,
                              const Marking& marking);

}  // namespace hangfem
