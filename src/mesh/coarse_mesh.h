#pragma once

#include <algorithm>
#include <functional>
#include <map>
#include <numbers>
#include <optional>
#include <span>
#include <vector>

#include "base/lists.h"
#include "mesh/geometry.h"
#include "mesh/groups.h"
#include "mesh/mesh_data.h"

namespace hangfem {

/// The name of a point that is the same from every tree around it. On the boundary of a tree it lies in a vertex, edge
/// or face of the file. `corners` then holds that part's lowest vertex and its neighbours there in ascending order, and
/// `coordinates` run towards those neighbours. Inside a tree, `corners` is {none, the tree, none} and the coordinates
/// are the tree's.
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

/// Of an edge or vertex of a Wire.
inline PointName middle_of(const std::array<int, 2>& part) {
  return {{part[0], part[1], PointName::none}, {part[1] != PointName::none ? tree_size / 2 : 0, 0, 0}};
}

inline bool lies_on(const Wire& wire, const PointName& name) {
  return name.corners[2] == PointName::none &&
         std::binary_search(wire.begin(), wire.end(), std::array{name.corners[0], name.corners[1]});
}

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

/// The file's nodes at the points of a lattice.
struct NodeGrid {
  const int* origin = nullptr;
  std::array<int, 3> strides{};

  int operator[](const Point& p) const { return origin[p[0] * strides[0] + p[1] * strides[1] + p[2] * strides[2]]; }
};

struct RecoveredBlock;

/// The coarsest mesh, which every rank holds. Its cells are called trees, and are ordered so that runs are compact. A
/// tree is a cell of the file, or a *block* of them: its descendants at some depth. A block can have smaller trees
/// along its faces, whose vertices then lie on its lattice.
class CoarseMesh {
 public:
  /// Throws an InputError if a cell is flat or tangled, or if faces do not match.
  explicit CoarseMesh(MeshData data);
  /// The same cells and groups as `file`, which has no blocks, in the trees that `blocks` lists.
  CoarseMesh(const CoarseMesh& file, const std::vector<RecoveredBlock>& blocks);

  /// What makes the same mesh again, but for its seams. It must have no blocks.
  [[nodiscard]] MeshData data() const;

  /// That of its cells.
  [[nodiscard]] int dimension() const { return dimension_of(trees_.front().shape); }
  /// Whether it has two dimensions, and lies in no plane.
  [[nodiscard]] bool is_surface() const { return is_surface_; }
  /// Whether its cells are bent onto the curves and surfaces of a model.
  [[nodiscard]] bool follows_model() const { return follows_model_; }
  [[nodiscard]] bool has_bends() const { return std::ranges::any_of(trees_, &Tree::is_bent); }
  /// Whether a tree's map has more than its `nodes` give.
  [[nodiscard]] bool is_bent(int tree) const { return trees_[tree].is_bent; }
  /// Whether it is the section of a body around the y axis. Integrals are then over that body.
  [[nodiscard]] bool is_axisymmetric() const { return is_axisymmetric_; }
  /// The weight of a position in such integrals: the length of its circle, or else 1.
  [[nodiscard]] double turn(const Vec3& position) const {
    return is_axisymmetric_ ? 2 * std::numbers::pi * std::max(position[0], 0.0) : 1;
  }
  [[nodiscard]] int tree_count() const { return static_cast<int>(trees_.size()); }
  [[nodiscard]] int vertex_count() const { return around_.size(); }
  [[nodiscard]] Cell root(int tree) const { return Cell::root(tree, trees_[tree].shape); }
  /// How far the file's cells are below the root.
  [[nodiscard]] int depth(int tree) const { return greatest_depth_ == 0 ? 0 : trees_[tree].depth; }
  [[nodiscard]] int greatest_depth() const { return greatest_depth_; }
  /// Counted from the file's cells, so it may be negative. Unlike Cell::level, it compares between trees.
  [[nodiscard]] int level(const Cell& cell) const { return cell.level - depth(cell.tree()); }
  [[nodiscard]] int leaf_level(const Region& region) const { return level(region.root) + region.depth; }
  [[nodiscard]] int deepest_level() const { return max_level - greatest_depth_; }
  [[nodiscard]] int file_cell_count() const { return file_cell_count_; }

  /// The file's vertices on the boundary of a tree, the tree's own first.
  [[nodiscard]] std::span<const int> vertices(int tree) const;
  /// Those of a cell of the file, in the order of `geometry_nodes`.
  [[nodiscard]] std::span<const int> nodes(int tree) const { return nodes_[tree]; }
  [[nodiscard]] const std::vector<Vec3>& points() const { return *points_; }
  /// The vertices of a facet, and then −1.
  [[nodiscard]] MeshData::Face face(TreeFacet facet) const;
  /// The facets that have no neighbour, not even beyond a seam.
  [[nodiscard]] FacetSet boundary_facets(int tree) const { return trees_[tree].boundary; }
  [[nodiscard]] FacetMask boundary() const;
  /// A tree on the other side of a facet, if there is one. If it has the same depth, it has the same facet.
  [[nodiscard]] std::optional<int> tree_across(TreeFacet facet) const {
    if ((trees_[facet.tree].boundary >> facet.facet & 1U) != 0) return std::nullopt;
    return trees_[facet.tree].neighbours[facet.facet];
  }
  /// The other tree at a place inside a face of the file that has two.
  [[nodiscard]] int tree_beyond(const Place& place) const;
  /// To a tree that has the same facet.
  [[nodiscard]] Crossing crossing(TreeFacet facet) const;
  [[nodiscard]] const std::vector<Group>& groups() const { return groups_; }
  [[nodiscard]] FacetMask facets_of(const Group& group) const;
  /// By vertex: whether one of the facets has it.
  [[nodiscard]] std::vector<bool> vertices_on(const FacetMask& facets) const;
  /// In ascending order.
  [[nodiscard]] std::span<const int> trees_around(int vertex) const { return around_[vertex]; }

  /// In ascending order, with the tree itself. Only for a block.
  [[nodiscard]] std::span<const int> trees_touching(int block) const { return touching_[block]; }

  /// Of a cell that has `pieces`, it is only the map through the cell's vertices.
  [[nodiscard]] CellMap map(const Cell& cell) const;
  /// How far below a cell each descendant has a map of its own. That is 0, unless it is above the file's cells in a
  /// block that is graded or curved.
  [[nodiscard]] int pieces(const Cell& cell) const {
    return greatest_depth_ > 0 && trees_[cell.tree()].term_count == 0 ? std::max(-level(cell), 0) : 0;
  }
  [[nodiscard]] bool is_affine(const Cell& cell) const { return pieces(cell) == 0 && map(cell).affine(); }
  /// How many nodes the maps have that are at most `pieces` below a cell of such a block, and where those are. The
  /// lattice is the cell's, with the size 1 << below if they have only vertices, and else twice that.
  [[nodiscard]] int piece_node_count(const Cell& cell, int below) const;
  [[nodiscard]] NodeGrid piece_nodes(const Cell& cell, int below) const;
  /// The coarsest cell at a place that has no pieces.
  [[nodiscard]] Cell piece_at(const Place& place) const;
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

  // A *seam* is a pair of periodic sides. Its points keep their names on both, and are *images* of each other.

  struct Image {
    PointName name;
    int shift = 0;  ///< stands for the translation that leads to it
  };

  /// Makes the faces of two groups neighbours. The mesh must have no blocks. Throws an InputError unless the second is
  /// a translate of the first.
  void join(const Group& first, const Group& second);
  [[nodiscard]] bool is_periodic() const { return !periods_.empty(); }
  [[nodiscard]] const std::vector<Vec3>& periods() const { return periods_; }
  [[nodiscard]] FacetMask seams() const;
  [[nodiscard]] bool touches_seam(int tree) const;
  /// A quick test that rules out most points.
  [[nodiscard]] bool may_lie_on_seam(const PointName& name) const {
    return is_periodic() && name.corners[0] != PointName::none &&
           std::ranges::all_of(name.corners, [&](int vertex) { return vertex == PointName::none || on_seam_[vertex]; });
  }
  /// With the point itself, by ascending name.
  [[nodiscard]] std::vector<Image> images(const PointName& point) const;

 private:
  struct Seam {
    Crossing crossing;
    int shift = 0;
  };

  struct Tree {
    std::array<int, 8> vertices{-2, -2, -2, -2, -2, -2, -2, -2};  // Those that are left over match nothing.
    std::array<int, 6> neighbours{};                              // by facet
    int first_term = 0;
    int term_count = 0;  // 0 if each cell of a block has its own map
    Shape shape{};
    FacetSet boundary = 0;
    std::uint8_t depth = 0;
    std::uint8_t node_count = 0;  // of each of the file's cells
    bool is_bent = false;
  };

  [[nodiscard]] int order(int tree) const {
    return trees_[tree].node_count > table(trees_[tree].shape).vertices.size() ? 2 : 1;
  }
  /// `twin` gives the number that a vertex has beyond the facet.
  template <class Twin>
  [[nodiscard]] Crossing crossing(TreeFacet facet, const Twin& twin) const;
  [[nodiscard]] NodeGrid vertex_grid(int block) const;
  [[nodiscard]] PointName name_in_block(const Place& place) const;
  [[nodiscard]] std::optional<Point> point_in_block(int block, const PointName& name) const;
  [[nodiscard]] CellMap piece_map(const Cell& cell) const;
  void add_block(const CoarseMesh& file, const RecoveredBlock& block);
  [[nodiscard]] bool follows(int block, std::span<const Monomial> terms, double noise) const;
  void list_trees_around(std::size_t vertex_total);
  void list_vertices();
  void carry_over(const CoarseMesh& file, const std::vector<RecoveredBlock>& blocks);

  [[nodiscard]] FacetSet facets_at(int tree, FacetSet among, const PointName& name) const;
  void find_boundary(const MeshData& data);

  std::vector<Tree> trees_;
  std::vector<Monomial> terms_;
  Lists<int> around_;  // the trees at each vertex
  std::vector<Group> groups_;
  std::shared_ptr<const std::vector<Vec3>> points_;
  Lists<int> nodes_;  // by tree; those of a block fill the cube around its lattice, x fastest
  std::vector<MeshData::Bend> bends_;
  int file_cell_count_ = 0;
  bool is_axisymmetric_ = false;
  bool is_surface_ = false;
  bool follows_model_ = false;

  // These are empty without seams.
  std::vector<Vec3> periods_;
  FacetMask seam_facets_;
  std::map<TreeFacet, Seam> seams_;
  std::vector<bool> on_seam_;  // by vertex

  // These are empty without blocks.
  int greatest_depth_ = 0;
  Lists<int> boundary_vertices_;  // by tree
  std::vector<std::array<std::uint8_t, 3>>
      places_;           // in the lattices of the file's vertices, for the items of `around_`
  Lists<int> touching_;  // by tree
};

template <class Twin>
Crossing CoarseMesh::crossing(TreeFacet facet, const Twin& twin) const {
  const Tree& from = trees_[facet.tree];
  const Tree& to = trees_[from.neighbours[facet.facet]];
  const auto beyond = [&](int v) {
    return table(to.shape).vertices[std::ranges::find(to.vertices, twin(from.vertices[v])) - to.vertices.begin()];
  };
  const ShapeTable::Corner& corner = table(from.shape).corners[1U << facet.facet].front();
  Crossing result{corner.leaves, beyond(corner.vertex)};
  for (int axis = 0; axis < corner.edge_count; ++axis) {
    std::ranges::transform(beyond(corner.ends[axis]), result.origin, result.axes[axis].begin(), std::minus());
  }
  return result;
}

}  // namespace hangfem
