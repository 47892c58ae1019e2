#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "mesh/coarse_mesh.h"

namespace hangfem {

inline std::uint64_t hash(const PointName& name) {
  // Both halves of a product, since coordinates differ in their high bits. The constants are the first digits of π.
  const auto mix = [](std::uint64_t a, std::uint64_t b) {
    __extension__ using Wide = unsigned __int128;
    const Wide product = Wide{a ^ 0x243f6a8885a308d3U} * (b ^ 0x13198a2e03707344U);
    return static_cast<std::uint64_t>(product) ^ static_cast<std::uint64_t>(product >> 64U);
  };
  const auto corner = [&](int i) { return std::uint64_t{static_cast<std::uint32_t>(name.corners[i])}; };
  const auto& [x, y, z] = name.coordinates;
  return mix(mix(x, y), mix(z, corner(0) << 32U | corner(1)) + corner(2));
}

/// Numbers points in the order in which they are first seen. Looking up nodes is most of the set-up, and this open
/// table is several times as fast as std::unordered_map, in half the memory.
class NameIndex {
 public:
  /// The point's number, which is `size() − 1` if it is new.
  int insert(const PointName& name) { return insert(name, key_of(name)); }
  /// The number of each. The table's cache misses overlap, which makes this faster.
  std::vector<int> insert(std::span<const PointName> names);
  void reserve(std::size_t count);

  [[nodiscard]] int size() const { return static_cast<int>(names_.size()); }
  [[nodiscard]] const PointName& operator[](int number) const { return names_[number]; }
  /// −1 if the point is not there.
  [[nodiscard]] int find(const PointName& name) const;

 private:
  struct Slot {
    std::uint32_t key = 0;  // spares most looks at the names
    int number = -1;
  };

  static std::uint32_t key_of(const PointName& name) { return static_cast<std::uint32_t>(hash(name)); }
  [[nodiscard]] std::size_t slot_of(const PointName& name, std::uint32_t key) const;
  int insert(const PointName& name, std::uint32_t key);

  std::vector<PointName> names_;
  std::vector<Slot> slots_ = std::vector<Slot>(16);  // a power of two, at most two thirds full
};

}  // namespace hangfem
