#include "fem/dofs/name_index.h"

#include <algorithm>
#include <bit>
#include <utility>

namespace hangfem {
namespace {

// The arrays' own comparison calls memcmp.
bool same(const PointName& a, const PointName& b) {
  bool result = true;
  for (int i = 0; i < 3; ++i) result = result && a.corners[i] == b.corners[i] && a.coordinates[i] == b.coordinates[i];
  return result;
}

}  // namespace

std::size_t NameIndex::slot_of(const PointName& name, std::uint32_t key) const {
  const std::size_t mask = slots_.size() - 1;
  std::size_t slot = key & mask;
  while (slots_[slot].number >= 0 && (slots_[slot].key != key || !same(names_[slots_[slot].number], name))) {
    slot = (slot + 1) & mask;
  }
  return slot;
}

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

void NameIndex::insert(std::span<const PointName> names, std::vector<int>& numbers) {
  std::array<std::uint32_t, 32> keys{};
  while (!names.empty()) {
    const std::size_t count = std::min(names.size(), keys.size());
    for (std::size_t i = 0; i < count; ++i)
      __builtin_prefetch(&slots_[(keys[i] = key_of(names[i])) & (slots_.size() - 1)]);
    for (std::size_t i = 0; i < count; ++i) numbers.push_back(insert(names[i], keys[i]));
    names = names.subspan(count);
  }
}

}  // namespace hangfem
