#include "fem/name_index.h"

namespace hangfem {

std::uint64_t hash(const PointName& name) {
  constexpr std::uint64_t golden_ratio = 0x9e3779b97f4a7c15;
  std::uint64_t state = 0;
  const auto stir = [&](std::uint64_t value) {
    state = (state + value) * golden_ratio;
    state ^= state >> 32U;  // Coordinates differ in their high bits.
  };
  for (const int corner : name.corners) stir(corner);
  for (const std::int64_t coordinate : name.coordinates) stir(coordinate);
  stir(0);
  return state;
}

std::size_t NameIndex::slot_of(const PointName& name) const {
  const std::size_t mask = slots_.size() - 1;
  std::size_t slot = hash(name) & mask;
  while (slots_[slot] >= 0 && names_[slots_[slot]] != name) slot = (slot + 1) & mask;
  return slot;
}

int NameIndex::insert(const PointName& name) {
  int& slot = slots_[slot_of(name)];
  if (slot >= 0) return slot;
  slot = size();
  names_.push_back(name);
  if (2 * names_.size() > slots_.size()) {
    slots_.assign(4 * slots_.size(), -1);
    for (int number = 0; number < size(); ++number) slots_[slot_of(names_[number])] = number;
  }
  return size() - 1;
}

}  // namespace hangfem
