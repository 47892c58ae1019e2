#pragma once

#include <optional>
#include <vector>

#include "fem/dofs/snapshot.h"

namespace hangfem {

/// One field of a snapshot that has all regions of its forest, in tree order, as a function of the position. Nothing
/// here communicates.
class SnapshotField {
 public:
  SnapshotField(Forest forest, Basis basis, const Snapshot& snapshot, std::size_t field);

  /// Says in which tree the next positions lie.
  void enter(int tree) { tree_ = tree; }
  /// One that lies outside that tree is moved onto it.
  [[nodiscard]] double at(const Vec3& position) const;

 private:
  Forest forest_;
  Basis basis_;
  std::vector<std::size_t> starts_;  // of each region's values
  std::vector<double> values_;
  int tree_ = 0;
};

}  // namespace hangfem
