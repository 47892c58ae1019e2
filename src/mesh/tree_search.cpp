#include "mesh/tree_search.h"

#include <algorithm>
#include <bit>
#include <utility>

#include "base/range.h"

namespace hangfem {
namespace {

// How far outside a coarse cell a position may be, as a share of the cell.
constexpr double tolerance = 1e-3;
constexpr int newton_steps = 30;

Vec3 clamped(Shape shape, Vec3 xi) {
  for (int a = 0; a < 3; ++a) {
    const double limit = a >= dimension_of(shape) ? 0 : a > 0 && a < simplex_axes(shape) ? xi[a - 1] : 1;
    xi[a] = std::clamp(xi[a], 0.0, limit);
  }
  return xi;
}

struct Nearest {
  Vec3 xi{};
  double distance = 0;  // as a share of the cell
};

// Newton's method, kept inside the cell, where the map is invertible.
Nearest nearest_in(const CellMap& map, Shape shape, const Vec3& position) {
  Nearest nearest{inner_xi(shape), 0};
  for (int k = 0; k < newton_steps; ++k) {
    const Frame inverse = dual(map.jacobian(nearest.xi));
    const Vec3 miss = position - map.position(nearest.xi);
    const Vec3 step{dot(inverse[0], miss), dot(inverse[1], miss), dimension_of(shape) == 3 ? dot(inverse[2], miss) : 0};
    const Vec3 before = std::exchange(nearest.xi, clamped(shape, nearest.xi + step));
    nearest.distance = norm(step);
    if (norm(nearest.xi - before) < 1e-14) break;
  }
  return nearest;
}

using Box = std::array<Range, 3>;

// Boxes around halves of a list of trees, which works since runs of trees are compact.
class BoxTree {
 public:
  BoxTree(const CoarseMesh& mesh, const std::vector<int>& trees)
      : first_leaf_(std::bit_ceil(trees.size())), boxes_(2 * first_leaf_) {
    for (std::size_t i = 0; i < trees.size(); ++i) {
      const Cell root = mesh.root(trees[i]);
      for (const Point& vertex : table(root.shape).vertices) {
        const Vec3 x = mesh.map(root).position(to_reference(vertex, 1));
        for (std::size_t box = first_leaf_ + i; box > 0; box /= 2) {
          for (int a = 0; a < 3; ++a) boxes_[box][a].add(x[a]);
        }
      }
    }
  }

  // Whether `holds` for the place in the list of a tree whose box is within `slack` of x.
  template <class Test>
  [[nodiscard]] bool any_near(const Vec3& x, double slack, const Test& holds, std::size_t box = 1) const {
    for (int a = 0; a < 3; ++a) {
      if (x[a] < boxes_[box][a].lowest - slack || x[a] > boxes_[box][a].highest + slack) return false;
    }
    if (box >= first_leaf_) return holds(box - first_leaf_);
    return any_near(x, slack, holds, 2 * box) || any_near(x, slack, holds, 2 * box + 1);
  }

 private:
  std::size_t first_leaf_;
  std::vector<Box> boxes_;
};

}  // namespace

std::optional<Place> locate(const CoarseMesh& mesh, const Vec3& position) {
  std::optional<Place> best;
  double least = tolerance;
  for (int tree = 0; tree < mesh.tree_count() && least > 1e-13; ++tree) {
    const Cell root = mesh.root(tree);
    const auto [xi, distance] = nearest_in(mesh.map(root), root.shape, position);
    if (!(distance < least)) continue;
    least = distance;
    best = Place{tree, {}};
    for (int a = 0; a < 3; ++a) best->point[a] = std::llround(xi[a] * tree_size);
  }
  return best;
}

std::optional<Vec3> unjoined_contact(const CoarseMesh& mesh) {
  std::vector<int> outer;
  for (int tree = 0; tree < mesh.tree_count(); ++tree) {
    if (mesh.boundary_facets(tree) != 0) outer.push_back(tree);
  }
  const BoxTree boxes(mesh, outer);
  for (const int tree : outer) {
    const Cell root = mesh.root(tree);
    for (unsigned facets = mesh.boundary_facets(tree); facets != 0; facets &= facets - 1) {
      const Vec3 centre = to_reference(facet_centre(root.shape, std::countr_zero(facets)), facet_centre_size);
      const Vec3 x = mesh.map(root).position(centre);
      const auto touches = [&](std::size_t i) {
        const Cell other = mesh.root(outer[i]);
        return outer[i] != tree && nearest_in(mesh.map(other), other.shape, x).distance < 1e-6;
      };
      if (boxes.any_near(x, 1e-6 * norm(x - mesh.position({tree, {}})), touches)) return x;
    }
  }
  return std::nullopt;
}

}  // namespace hangfem
