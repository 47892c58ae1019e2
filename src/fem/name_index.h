#pragma once

#include <cstdint>
#include <vector>

#include "mesh/coarse_mesh.h"

namespace hangfem {

std::uint64_t hash(const PointName& name);

/// Numbers points in the order in which they are first seen. Looking up nodes is most of the set-up, and this open
/// table is several times as fast as std::unordered_map, in half the memory.
class NameIndex {
 public:
  /// The point's number, which is `size() − 1` if it is new.
  int insert(const PointName& name);

  [[nodiscard]] int size() const { return static_cast<int>(names_.size()); }
  [[nodiscard]] const PointName& operator[](int number) const { return names_[number]; }
  /// −1 if the point is not there.
  [[nodiscard]] int find(const PointName& name) const { return slots_[slot_of(name)]; }

 private:
  [[nodiscard]] std::size_t slot_of(const PointName& name) const;

  std::vector<PointName> names_;
  std::vector<int> slots_ = std::vector<int>(16, -1);  // a power of two, at most half full
};

}  // namespace hangfem
