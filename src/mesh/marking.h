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

/// What a mesh that follows a solution aims at. Of the limits, the one that allows the fewest cells holds.
struct Tracking {
  std::optional<double> square = {};  ///< of the estimate
  std::optional<double> cells = {};
  int lowest_level = 0;
  std::optional<int> highest_level = {};
  double region_share = 0.5;  ///< as in Marking
};

struct Tracked {
  Forest forest;
  double error_share = 1;  ///< of the squared estimate, that is foretold to remain
};

/// Refines and merges by one level, towards a mesh whose leaves have equal indicators. Returns nothing if that would
/// save neither much error nor many cells. Collective.
std::optional<Tracked> tracked(const Forest& forest, std::span<const double> squares, int degree, const Tracking& goal);

}  // namespace hangfem
