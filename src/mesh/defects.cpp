#include "mesh/defects.h"

#include <fmt/core.h>

#include <algorithm>
#include <bit>
#include <numbers>

#include "base/cached.h"
#include "mesh/measures.h"
#include "mesh/tree_search.h"

namespace hangfem {
namespace {

// As a share of a cell.
constexpr double touching = 1e-6;

using Box = std::array<Range, 3>;

Vec3 facet_xi(Shape shape, int facet) { return to_reference(facet_centre(shape, facet), facet_centre_size); }

std::string position_of(const CoarseMesh& mesh, TreeFacet facet) {
  const Cell root = mesh.root(facet.tree);
  return to_string(mesh.map(root).position(facet_xi(root.shape, facet.facet)));
}

// The facets of a shape whose corners, in their order, turn anticlockwise when seen from inside.
FacetSet anticlockwise_facets(Shape shape) {
  FacetSet result = 0;
  for (int f = 0; const std::vector<Point>& corners : table(shape).facet_corners) {
    const auto edge = [&](int c) { return to_reference(corners[c], 1) - to_reference(corners[0], 1); };
    const auto [x, y, z] = table(shape).facets[f].normal;
    if (determinant({edge(1), corners.size() > 2 ? edge(2) : Vec3{0, 0, 1}, to_reference({x, y, z}, 1)}) > 0)
      result |= 1U << f;
    ++f;
  }
  return result;
}

// Whether a face's corners turn the other way than its lowest vertex and that one's neighbours in ascending order.
bool is_reversed(const MeshData::Face& v) {
  if (v[2] < 0) return v[0] > v[1];
  if (v[3] < 0) return ((v[0] > v[1]) != (v[0] > v[2])) != (v[1] > v[2]);
  const auto lowest = static_cast<unsigned>(std::ranges::min_element(v) - v.begin());
  return (std::popcount(lowest) == 1) != (v[lowest ^ 1U] > v[lowest ^ 2U]);
}

// A bit for each facet, which tells on which side of it the tree lies. The two trees of a face must differ.
FacetMask sides_of_faces(const CoarseMesh& mesh) {
  const auto jacobian = [&](int tree) { return mesh.map(mesh.root(tree)).jacobian(inner_xi(mesh.root(tree).shape)); };
  const Vec3 plane = jacobian(0)[2];
  FacetMask sides(mesh.tree_count());
  for (int tree = 0; tree < mesh.tree_count(); ++tree) {
    const Shape shape = mesh.root(tree).shape;
    const Frame frame = jacobian(tree);
    const bool mirrored = (mesh.dimension() == 3 ? determinant(frame) : dot(frame[2], plane)) < 0;
    sides[tree] = cached(shape, [&] { return anticlockwise_facets(shape); });
    for (int facet = 0; facet < std::ssize(table(shape).facets); ++facet) {
      if (is_reversed(mesh.face({tree, facet})) != mirrored) sides[tree] ^= 1U << facet;
    }
  }
  return sides;
}

// The same face from the tree beyond it. There is none if that tree has found a third one there.
std::optional<TreeFacet> opposite(const CoarseMesh& mesh, TreeFacet facet, int other) {
  const MeshData::Face corners = mesh.face(facet);
  for (int f = 0; f < std::ssize(table(mesh.root(other).shape).facets); ++f) {
    if (mesh.tree_across({other, f}) != facet.tree) continue;
    if (std::ranges::is_permutation(mesh.face({other, f}), corners)) return TreeFacet{other, f};
  }
  return std::nullopt;
}

std::optional<std::string> bad_joint(const CoarseMesh& mesh) {
  const FacetMask sides = sides_of_faces(mesh);
  std::optional<std::string> fold;
  for (int tree = 0; tree < mesh.tree_count(); ++tree) {
    for (int f = 0; f < std::ssize(table(mesh.root(tree).shape).facets); ++f) {
      const std::optional<int> other = mesh.tree_across({tree, f});
      // A tree keeps the last that it finds on a face, so of three the first is nobody's neighbour.
      if (!other || *other < tree) continue;
      const std::optional<TreeFacet> back = opposite(mesh, {tree, f}, *other);
      if (!back && mesh.is_surface()) continue;  // Sheets may branch.
      if (!back) {
        return fmt::format(
            "more than two cells share the face at {}, so they overlap; remove the extra ones, or mesh again",
            position_of(mesh, {tree, f}));
      }
      if (fold || mesh.is_surface() || has(sides, {tree, f}) != has(sides, *back)) continue;
      fold = fmt::format(
          "the mesh is folded at {}: two cells lie on one side of their face, so they overlap; mend the nodes there, "
          "or mesh again",
          position_of(mesh, {tree, f}));
    }
  }
  return fold;
}

// The centres of the boundary's facets, as a k-d tree: the middle of each run splits the rest of it.
class BoundaryPoints {
 public:
  struct Entry {
    Vec3 position;
    TreeFacet facet;
    int axis = 0;
  };

  explicit BoundaryPoints(const CoarseMesh& mesh) {
    for (int tree = 0; tree < mesh.tree_count(); ++tree) {
      const Cell root = mesh.root(tree);
      for (unsigned facets = mesh.boundary_facets(tree); facets != 0; facets &= facets - 1) {
        const int facet = std::countr_zero(facets);
        entries_.push_back({mesh.map(root).position(facet_xi(root.shape, facet)), {tree, facet}});
      }
    }
    sort(entries_);
  }

  void find(const Box& box, std::vector<const Entry*>& found) const { find(box, entries_, found); }

 private:
  static void sort(std::span<Entry> run) {
    if (run.size() < 2) return;
    Box box;
    for (const Entry& entry : run) {
      for (int a = 0; a < 3; ++a) box[a].add(entry.position[a]);
    }
    const auto axis = static_cast<int>(std::ranges::max_element(box, {}, &Range::width) - box.begin());
    const auto middle = std::ssize(run) / 2;
    std::ranges::nth_element(run, run.begin() + middle, {}, [&](const Entry& entry) { return entry.position[axis]; });
    run[middle].axis = axis;
    sort(run.first(middle));
    sort(run.subspan(middle + 1));
  }

  static void find(const Box& box, std::span<const Entry> run, std::vector<const Entry*>& found) {
    if (run.empty()) return;
    const Entry& middle = run[run.size() / 2];
    const auto reaches_down = [&](int a) { return box[a].lowest <= middle.position[a]; };
    const auto reaches_up = [&](int a) { return box[a].highest >= middle.position[a]; };
    const auto holds = [&](int a) { return reaches_down(a) && reaches_up(a); };
    if (holds(middle.axis) && holds(0) && holds(1) && holds(2)) found.push_back(&middle);
    if (reaches_down(middle.axis)) find(box, run.first(run.size() / 2), found);
    if (reaches_up(middle.axis)) find(box, run.subspan(run.size() / 2 + 1), found);
  }

  std::vector<Entry> entries_;
};

Box box_around(const CoarseMesh& mesh, int tree) {
  Box box = bounding_box(mesh, mesh.root(tree));
  const double slack = touching * std::max({box[0].width(), box[1].width(), box[2].width()});
  for (Range& range : box) range = {range.lowest - slack, range.highest + slack};
  return box;
}

// The cell of a map's tangent at an inner point, widened by twice as much as the map is seen to stray from that. It
// spares most points the search by Newton's method.
class Hull {
 public:
  Hull(const CellMap& map, Shape shape)
      : shape_(shape), origin_(map.position(inner_xi(shape))), inverse_(dual(map.jacobian(inner_xi(shape)))) {
    if (map.affine()) return;
    if (map.order() > 2) {
      slack_ = INFINITY;  // It may stray between the nodes of order 2.
      return;
    }
    for (const Point& node : geometry_nodes(shape)) {
      const Vec3 xi = to_reference(node, 2);
      slack_ = std::max(slack_, 2 * norm(pulled_back(map.position(xi)) - xi));
    }
  }

  [[nodiscard]] bool excludes(const Vec3& position) const {
    const Vec3 xi = pulled_back(position);
    return std::ranges::any_of(table(shape_).facets,
                               [&](const Facet& facet) { return facet.distance(xi) < -std::numbers::sqrt2 * slack_; });
  }

 private:
  [[nodiscard]] Vec3 pulled_back(const Vec3& position) const {
    const Vec3 offset = position - origin_;
    return inner_xi(shape_) + Vec3{dot(inverse_[0], offset), dot(inverse_[1], offset), dot(inverse_[2], offset)};
  }

  Shape shape_;
  Vec3 origin_;
  Frame inverse_;
  double slack_ = 10 * touching;
};

// Where two parts overlap or touch, the boundary of one lies in cells of the other.
std::optional<std::string> bad_contact(const CoarseMesh& mesh) {
  constexpr const char* cure = "use Coherence or BooleanFragments in Gmsh";
  const BoundaryPoints points(mesh);
  std::optional<std::string> contact;
  std::vector<const BoundaryPoints::Entry*> found;
  for (int tree = 0; tree < mesh.tree_count(); ++tree, found.clear()) {
    const Shape shape = mesh.root(tree).shape;
    const CellMap map = mesh.map(mesh.root(tree));
    const auto contains = [&](const Vec3& position) {
      const auto [xi, distance] = nearest_in(map, shape, position);
      return distance < touching &&
             (!mesh.is_surface() || norm(map.position(xi) - position) < 2 * touching * map.diameter());
    };
    points.find(box_around(mesh, tree), found);
    if (found.empty()) continue;
    const Hull hull(map, shape);
    for (const BoundaryPoints::Entry* point : found) {
      if (point->facet.tree == tree || hull.excludes(point->position) || !contains(point->position)) continue;
      const Cell other = mesh.root(point->facet.tree);
      const Vec3 xi = facet_xi(other.shape, point->facet.facet);
      if (contains(mesh.map(other).position(xi + 0.01 * (inner_xi(other.shape) - xi)))) {
        return fmt::format(
            "parts of the mesh overlap at {}, and are solved as separate bodies; to cut and join them, {}",
            to_string(point->position), cure);
      }
      if (contact) continue;
      contact =
          fmt::format("parts of the mesh touch at {} but share no face, so they are not joined; if they should be, {}",
                      to_string(point->position), cure);
    }
  }
  return contact;
}

}  // namespace

std::vector<std::string> find_defects(const CoarseMesh& mesh) {
  std::vector<std::string> defects;
  std::optional<std::string> overlap = bad_joint(mesh);
  if (!overlap) overlap = bad_contact(mesh);
  if (overlap) defects.push_back(*overlap);
  // A group with no other faces is refused where it is used.
  for (const Group& group : mesh.groups()) {
    if (!group.strays.empty() && !group.facets.empty()) defects.push_back(describe_strays(group, mesh.dimension()));
  }
  return defects;
}

std::string describe_strays(const Group& group, int mesh_dimension) {
  if (group.dimension + 1 < mesh_dimension) {
    return fmt::format(
        "the group '{}' has {} of any cell, as at {}, so no condition can hold there; embed it in Gmsh (Point In "
        "Surface, Curve In Surface)",
        group.name, group.dimension == 0 ? "a point that is no vertex" : "a curve that follows no edges",
        to_string(group.strays.front()));
  }
  return fmt::format(
      "{} of the faces of the group '{}', as at {}, are no side of any cell, so no condition can hold there; embed "
      "them in Gmsh (Curve In Surface, Surface In Volume), or give the cells around them a physical group",
      group.strays.size(), group.name, to_string(group.strays.front()));
}

}  // namespace hangfem
