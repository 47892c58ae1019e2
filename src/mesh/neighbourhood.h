#pragma once

#include <limits>
#include <optional>
#include <span>
#include <vector>

#include "base/memo.h"
#include "mesh/forest.h"

namespace hangfem {

/// This rank's regions and those of other ranks that touch them, searchable by position. Levels are those of
/// CoarseMesh::level. The cells around a point on a seam are those around all its images.
class Neighbourhood {
 public:
  /// Of the cells around a point, the coarsest has the best claim to it, and among those the one on the lowest rank.
  struct Claim {
    int level = std::numeric_limits<int>::max();
    int rank = 0;

    auto operator<=>(const Claim&) const = default;
  };

  /// The leaf with the best claim to a point, at the first image that has such a leaf.
  struct Host {
    Cell leaf;
    Point point{};  ///< in the leaf's tree
    int rank = 0;
  };

  struct OwnedRegion {
    Region region;
    int rank = 0;
    int index = 0;  ///< among the regions of that rank
  };

  /// Collective. Keeps a reference to the forest's coarse mesh.
  explicit Neighbourhood(const Forest& forest);

  /// The host of a point in one of this rank's regions, if its claim is better than `known`.
  [[nodiscard]] std::optional<Host> host(const PointName& name, Claim known) const;

  /// All leaves of at most that level that contain such a point.
  [[nodiscard]] std::vector<Host> leaves_around(const PointName& name, int level) const;
  /// A region that contains the place, if one is on this rank or touches it.
  [[nodiscard]] std::optional<OwnedRegion> region_at(const Place& place) const;

  /// The level of the finest leaf that touches `cell`, or `at_least` if none is finer. The cell lies in one of this
  /// rank's regions.
  [[nodiscard]] int finest_level_touching(const Cell& cell, int at_least) const;

 private:
  // The trees are stored depth first, so that skipping a subtree is a jump to `end`.
  struct Node {
    Cell cell;
    Claim best;
    int finest = 0;
    int end = 0;
    int index = 0;  // of a region, or else in `children_`
  };

  [[nodiscard]] Region region_of(const Node& node) const {
    return {node.cell, node.best.level - mesh_->level(node.cell)};
  }

  /// Visits the regions that contain a point and have a better claim than `limit`, which `visit` may lower.
  template <class Visit>
  void for_each_region_at(const PointName& name, const Claim& limit, const Visit& visit) const;
  template <class Visit>
  void for_each_region_below(int node, const Point& point, const Claim& limit, const Visit& visit) const;
  static std::vector<OwnedRegion> with_ghosts(const Forest& forest);
  void add_subtree(const Cell& cell, std::span<const OwnedRegion>& regions);
  /// Those that have the vertex, edge or face of the file in which a point lies.
  [[nodiscard]] std::span<const int> trees_at(const PointName& name) const;

  const CoarseMesh* mesh_;
  int finest_level_;
  std::vector<Node> nodes_;
  std::vector<std::array<int, 8>> children_;  // 0 for those that have no region here
  std::vector<int> roots_;                    // by tree; −1 if none of its regions is here
  std::vector<Claim> claims_;                 // the best of each tree
  mutable Memo<std::array<int, 3>, std::vector<int>> trees_at_;
};

/// The largest difference in level between two cells that touch. Collective.
int max_level_jump(const Forest& forest);

}  // namespace hangfem
