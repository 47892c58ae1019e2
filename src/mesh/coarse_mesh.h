#pragma once

#include <optional>
#include <span>
#include <vector>

#include "base/lists.h"
#include "mesh/geometry.h"
#include "mesh/groups.h"
#include "mesh/mesh_data.h"

namespace hangfem {

/// The name of a point that is the same from every coarse cell around it. On a coarse vertex, edge or face, `corners`
/// holds that part's lowest vertex and then its neighbours there in ascending order, and `coordinates` run towards
/// those neighbours. Inside a coarse cell, `corners` is {none, the cell, none} and the coordinates are the cell's.
struct PointName {
  static constexpr int none = -1;

  std::array<int, 3> corners{none, none, none};
  Point coordinates{};

  /// For a place that is not on the boundary of its tree.
  static PointName inside(const Place& place) { return {{none, place.tree, none}, place.point}; }
  /// Whether it lies in no more than two trees, since it is inside one or inside a facet.
  [[nodiscard]] bool is_off_edges(int dimension) const { return corners[0] == none || corners[dimension - 1] != none; }
  auto operator<=>(const PointName&) const = default;
};

/// Takes the points of a facet of one tree to the coordinates of the tree beyond it.
struct Crossing {
  std::array<Facet, 2> coordinates{};  ///< on the facet
  Point origin{};
  std::array<Point, 2> axes{};

  Point operator()(const Point& point) const {
    const std::int64_t s = coordinates[0].distance(point, tree_size);
    const std::int64_t t = coordinates[1].distance(point, tree_size);
    const auto along = [&](int a) { return origin[a] * tree_size + s * axes[0][a] + t * axes[1][a]; };
    return {along(0), along(1), along(2)};
  }
};

/// The unrefined mesh, which every rank holds. Its cells are called trees, and are ordered so that runs are compact.
class CoarseMesh {
 public:
  /// Throws an InputError if a cell is flat or tangled, or if faces do not match.
  explicit CoarseMesh(MeshData data);

  [[nodiscard]] int dimension() const { return dimension_of(trees_.front().shape); }
  [[nodiscard]] int tree_count() const { return static_cast<int>(trees_.size()); }
  [[nodiscard]] int vertex_count() const { return around_.size(); }
  [[nodiscard]] Cell root(int tree) const { return Cell::root(tree, trees_[tree].shape); }
  [[nodiscard]] std::span<const int> vertices(int tree) const;
  /// The vertices of a facet, and then −1.
  [[nodiscard]] MeshData::Face face(TreeFacet facet) const;
  /// The facets that have no neighbour.
  [[nodiscard]] FacetSet boundary_facets(int tree) const { return trees_[tree].boundary; }
  [[nodiscard]] FacetMask boundary() const;
  /// The tree on the other side of a facet, if there is one.
  [[nodiscard]] std::optional<int> tree_across(TreeFacet facet) const;
  /// To that tree, which must be there.
  [[nodiscard]] Crossing crossing(TreeFacet facet) const;
  [[nodiscard]] const std::vector<Group>& groups() const { return groups_; }
  [[nodiscard]] FacetMask facets_of(const Group& group) const;
  /// By vertex: whether one of the facets has it.
  [[nodiscard]] std::vector<bool> vertices_on(const FacetMask& facets) const;
  /// In ascending order.
  [[nodiscard]] std::span<const int> trees_around(int vertex) const { return around_[vertex]; }

  [[nodiscard]] CellMap map(const Cell& cell) const;
  [[nodiscard]] Vec3 position(const Place& place) const;

  [[nodiscard]] PointName name(const Place& place) const;
  /// Trees among which are all that contain the point. The span may refer into `name`.
  [[nodiscard]] std::span<const int> trees_near(const PointName& name) const;
  /// The point's coordinates in one of `trees_near`, if it lies there.
  [[nodiscard]] std::optional<Point> point_in(int tree, const PointName& name) const;
  /// The point in the first tree that contains it.
  [[nodiscard]] Place place(const PointName& name) const;
  [[nodiscard]] bool lies_on(const FacetMask& facets, const PointName& name) const;
  /// Those of `facets` that the point lies on.
  [[nodiscard]] std::vector<TreeFacet> facets_at(const FacetMask& facets, const PointName& name) const;

 private:
  struct Tree {
    std::array<int, 8> vertices{-2, -2, -2, -2, -2, -2, -2, -2};  // Those that are left over match nothing.
    std::array<int, 6> neighbours{};                              // by facet
    int first_term = 0;
    int term_count = 0;
    Shape shape{};
    FacetSet boundary = 0;
  };

  [[nodiscard]] FacetSet facets_at(int tree, FacetSet among, const PointName& name) const;
  void find_boundary(const MeshData& data);

  std::vector<Tree> trees_;
  std::vector<Monomial> terms_;
  Lists<int> around_;  // the trees at each vertex
  std::vector<Group> groups_;
};

}  // namespace hangfem
