#pragma once

#include <array>
#include <compare>
#include <cstdint>

#include "mesh/shape.h"

namespace hangfem {

/// How often a coarse cell can be refined.
constexpr int max_level = 40;

/// The size of a coarse cell in exact coordinates. The nodes of degrees 1 to 4 are whole numbers on every level.
constexpr std::int64_t tree_size = std::int64_t{12} << max_level;

/// An exact position: a coarse cell, which is the root of a tree, and coordinates in it.
struct Place {
  int tree = 0;
  Point point{};
};

/// A position in the depth-first order of all trees, which is the order in which ranks own cells.
struct TreeOrder {
  int tree = 0;
  std::array<std::uint64_t, 2> path{};  ///< three bits for the child taken on each level, coarsest first

  auto operator<=>(const TreeOrder&) const = default;
};

/// A coarse cell or any descendant of one.
struct Cell {
  TreeOrder order;  ///< that of its first descendant
  Point corner{};   ///< of the cube around it, in units of its own width
  Axes axes{0, 1, 2};
  Shape shape{};
  int level = 0;

  static Cell root(int tree, Shape shape) { return {.order = {.tree = tree}, .shape = shape}; }

  [[nodiscard]] int tree() const { return order.tree; }
  [[nodiscard]] std::int64_t width() const { return tree_size >> level; }

  [[nodiscard]] Cell child(int number) const;
  /// The cell that is to this one as `model` is to its coarse cell.
  [[nodiscard]] Cell descendant(const Cell& model) const;
  [[nodiscard]] Cell ancestor(int ancestor_level) const;
  /// The model of which this cell is that ancestor's `descendant`.
  [[nodiscard]] Cell seen_from(int ancestor_level) const;
  /// Which child of its parent the ancestor on that level is.
  [[nodiscard]] int child_number(int ancestor_level) const;
  [[nodiscard]] TreeOrder last_descendant() const;

  /// Places a point of this cell's shape in the tree, whose size is then 2^level times `size`.
  [[nodiscard]] Point to_lattice(const Point& point, std::int64_t size) const {
    // Choosing keeps the result in registers, which storing to result[axes[a]] would not.
    const auto along = [&](int a) { return corner[a] * size + point[axes[0] == a ? 0 : axes[1] == a ? 1 : 2]; };
    return {along(0), along(1), along(2)};
  }
  /// The same in the tree's exact coordinates. `size` must divide the width.
  [[nodiscard]] Point to_tree(const Point& point, std::int64_t size) const {
    const std::int64_t step = width() / size;
    return to_lattice({point[0] * step, point[1] * step, point[2] * step}, width());
  }
  /// The cell's own coordinates, with size `width()`, of a point of the tree.
  [[nodiscard]] Point from_tree(const Point& point) const {
    Point result{};
    for (int a = 0; a < 3; ++a) result[a] = point[axes[a]] - corner[axes[a]] * width();
    return result;
  }
  /// Whether a point of the tree lies in the closed cell.
  [[nodiscard]] bool contains(const Point& point) const {
    const auto size = static_cast<std::uint64_t>(width());
    const auto outside = [&](int a) { return static_cast<std::uint64_t>(point[a] - corner[a] * width()) > size; };
    if (outside(0) || outside(1) || outside(2)) return false;
    const Point own = from_tree(point);
    return (simplex_axes(shape) < 2 || own[1] <= own[0]) && (simplex_axes(shape) < 3 || own[2] <= own[1]);
  }
  /// A bit for each child that contains such a point.
  [[nodiscard]] unsigned children_at(const Point& point) const {
    return table(shape).children_at(from_tree(point), width());
  }

  bool operator==(const Cell&) const = default;
};

/// A point of the tree that lies strictly inside `cell`.
inline Point inner_point(const Cell& cell) { return cell.to_tree({3, 2, dimension_of(cell.shape) - 2}, 4); }

/// A cell that is uniformly refined `depth` times. Its leaves are cells of the mesh.
struct Region {
  Cell root;
  int depth = 0;

  [[nodiscard]] int leaf_level() const { return root.level + depth; }
  [[nodiscard]] double cell_count() const {
    const auto edge = static_cast<double>(std::int64_t{1} << depth);
    return edge * edge * (dimension_of(root.shape) == 3 ? edge : 1);
  }
  [[nodiscard]] Region child(int number) const { return {root.child(number), depth - 1}; }
  /// A leaf that contains a point of the tree, which must lie in the region.
  [[nodiscard]] Cell leaf_at(const Point& point) const;

  template <class Visit>
  void for_each_leaf(const Visit& visit) const {
    if (depth == 0) return visit(root);
    for (int c = 0; c < child_count(root.shape); ++c) child(c).for_each_leaf(visit);
  }

  bool operator==(const Region&) const = default;
};

}  // namespace hangfem
