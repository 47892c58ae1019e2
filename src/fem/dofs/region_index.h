#pragma once

#include <span>
#include <vector>

#include "fem/dofs/nodes.h"

namespace hangfem {

/// One region of a batch.
struct Lane {
  const Batch* batch = nullptr;
  int lane = 0;

  [[nodiscard]] const Cell& root() const { return batch->roots[lane]; }
  [[nodiscard]] Region region() const { return batch->region(lane); }
};

/// The regions of this rank's batches in tree order. Keeps references to the batches.
class RegionIndex {
 public:
  explicit RegionIndex(const Nodes& nodes);

  [[nodiscard]] const std::vector<Lane>& lanes() const { return lanes_; }
  /// The one that contains `cell`, or those that it contains.
  [[nodiscard]] std::span<const Lane> overlapping(const Cell& cell) const;
  /// The position must be on this rank.
  [[nodiscard]] const Lane& containing(const TreeOrder& position) const { return after(position)[-1]; }

 private:
  [[nodiscard]] std::vector<Lane>::const_iterator after(const TreeOrder& position) const;

  std::vector<Lane> lanes_;
  std::vector<std::array<std::uint64_t, 2>> paths_;  // of their roots
  std::vector<int> tree_starts_;
};

/// Maps the lattice of a cell into the lattice with the same leaves of an ancestor.
class Embedding {
 public:
  Embedding(const Cell& inner, const Lattice& lattice, const Cell& outer);

  Point operator()(const Point& point) const {
    Point result = origin_;
    for (int a = 0; a < 3; ++a) result[axes_[a]] += point[a];
    return result;
  }

 private:
  Point origin_;
  Axes axes_{};
};

/// Values by cell, moved from the order of Nodes::for_each_cell to that of the forest's leaves.
std::vector<double> in_tree_order(const Nodes& nodes, std::span<const double> values);

}  // namespace hangfem
