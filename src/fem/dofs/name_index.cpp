#include "fem/dofs/name_index.h"

#include <algorithm>
#include <bit>
#include <utility>

namespace hangfem {
namespace {

// The arrays' own comparison calls memcmp.
bool same(const PointName& a, const PointName& b) {
  std::int64_t differences = 0;
  for (int i = 0; i < 3; ++i) differences |= (a.corners[i] ^ b.corners[i]) | (a.coordinates[i] ^ b.coordinates[i]);
  return differences == 0;
}

}  // namespace

inline std::size_t NameIndex::slot_of(const PointName& name, std::uint32_t key) const {
  const std::size_t mask = slots_.size() - 1;
  std::size_t slot = key & mask;
  while (slots_[slot].number >= 0 && (slots_[slot].key != key || !same(names_[slots_[slot].number], name))) {
    slot = (slot + 1) & mask;
  }
  return slot;
}

int NameIndex::find(const PointName& name) const { return slots_[slot_of(name, key_of(name))].number; }

void NameIndex::reserve(std::size_t count) {
  names_.reserve(count);
  const std::size_t room = std::bit_ceil(count * 3 / 2 + 2);
  if (room <= slots_.size()) return;
  for (const Slot& old : std::exchange(slots_, std::vector<Slot>(room))) {
    if (old.number < 0) continue;
    std::size_t slot = old.key & (room - 1);
    while (slots_[slot].number >= 0) slot = (slot + 1) & (room - 1);
    slots_[slot] = old;
  }
}

int NameIndex::insert(const PointName& name, std::uint32_t key) {
  Slot& slot = slots_[slot_of(name, key)];
  if (slot.number >= 0) return slot.number;
  slot = {key, size()};
  names_.push_back(name);
  if (3 * names_.size() > 2 * slots_.size()) reserve(slots_.size() * 5 / 4);
  return size() - 1;
}

std::vector<int> NameIndex::insert(std::span<const PointName> names) {
  constexpr std::size_t ahead = 16;
  std::vector<int> numbers(names.size());  // Each holds its name's key at first.
  std::ranges::transform(names, numbers.begin(), key_of);
  const auto first_slot = [&](std::size_t i) -> const Slot& {
    return slots_[static_cast<std::uint32_t>(numbers[i]) & (slots_.size() - 1)];
  };
  for (std::size_t i = 0; i < std::min(2 * ahead, names.size()); ++i) __builtin_prefetch(&first_slot(i));
  for (std::size_t i = 0; i < names.size(); ++i) {
    if (i + 2 * ahead < names.size()) __builtin_prefetch(&first_slot(i + 2 * ahead));
    if (i + ahead < names.size()) __builtin_prefetch(names_.data() + std::max(first_slot(i + ahead).number, 0));
    numbers[i] = insert(names[i], numbers[i]);
  }
  return numbers;
}

}  // namespace hangfem
