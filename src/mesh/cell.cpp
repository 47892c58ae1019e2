#include "mesh/cell.h"

#include <algorithm>
#include <bit>
#include <cassert>

namespace hangfem {
namespace {

constexpr int levels_per_word = max_level / 2;

int word_of(int level) { return (level - 1) / levels_per_word; }
int shift_of(int level) { return 3 * (levels_per_word - 1 - (level - 1) % levels_per_word); }

}  // namespace

Cell Cell::child(int number) const {
  assert(level < max_level);
  const ShapeTable::Child& part = table(shape).children[number];
  Cell result = *this;
  ++result.level;
  result.order.path[word_of(result.level)] |= static_cast<std::uint64_t>(number) << shift_of(result.level);
  for (int a = 0; a < 3; ++a) {
    result.corner[axes[a]] = 2 * corner[axes[a]] + part.corner[a];
    result.axes[a] = axes[part.axes[a]];
  }
  return result;
}

Cell Cell::descendant(const Cell& model) const {
  __extension__ using Path = unsigned __int128;
  constexpr int word_bits = 3 * levels_per_word;
  const Path below = (Path{model.order.path[0]} << word_bits | model.order.path[1]) >> (3 * level);
  Cell result = *this;
  result.level += model.level;
  result.order.path[0] |= static_cast<std::uint64_t>(below >> word_bits);
  result.order.path[1] |= static_cast<std::uint64_t>(below) & ((std::uint64_t{1} << word_bits) - 1);
  result.corner = to_lattice(model.corner, std::int64_t{1} << model.level);
  for (int a = 0; a < 3; ++a) result.axes[a] = axes[model.axes[a]];
  return result;
}

int Cell::child_number(int ancestor_level) const {
  return static_cast<int>((order.path[word_of(ancestor_level)] >> shift_of(ancestor_level)) & 7U);
}

Cell Cell::ancestor(int ancestor_level) const {
  Cell result = root(tree(), shape);
  while (result.level < ancestor_level) result = result.child(child_number(result.level + 1));
  return result;
}

Cell Cell::seen_from(int ancestor_level) const {
  Cell model = root(0, shape);
  for (int below = ancestor_level + 1; below <= level; ++below) model = model.child(child_number(below));
  return model;
}

TreeOrder Cell::last_descendant() const {
  TreeOrder last = order;
  const std::uint64_t last_children = child_count(shape) == 8 ? ~std::uint64_t{0} : 033333333333333333333;
  for (int word = 0; word < 2; ++word) {
    const int below = std::clamp((word + 1) * levels_per_word - level, 0, levels_per_word);
    last.path[word] |= last_children & ((std::uint64_t{1} << (3 * below)) - 1);
  }
  return last;
}

Cell Region::leaf_at(const Point& point) const {
  assert(root.contains(point));
  Cell cell = root;
  while (cell.level < leaf_level()) cell = cell.child(std::countr_zero(cell.children_at(point)));
  return cell;
}

}  // namespace hangfem
