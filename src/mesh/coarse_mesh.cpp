#include "mesh/coarse_mesh.h"

#include <fmt/core.h>

#include <algorithm>
#include <bit>
#include <cassert>
#include <utility>

#include "base/error.h"
#include "mesh/bends.h"
#include "mesh/ordering.h"
#include "mesh/plane.h"

namespace hangfem {
namespace {

// The facets, each given by its vertices, that have only `common` ones. Nothing if a quadrilateral has just three.
std::optional<FacetSet> facets_among(std::span<const unsigned> facets, unsigned common) {
  FacetSet result = 0;
  for (std::size_t f = 0; f < facets.size(); ++f) {
    const unsigned missing = facets[f] & ~common;
    if (missing == 0) result |= 1U << f;
    if (facets.size() > 4 && std::has_single_bit(missing) && std::popcount(facets[f]) == 4) return std::nullopt;
  }
  return result;
}

struct NearTree {
  int tree = 0;
  unsigned common = 0;  // a bit for each vertex that it shares
};

// Clears `shared`, and lists in `room` the trees that have enough vertices for a facet. Most have not, and the
// processor cannot foresee which, so this does not branch on it.
std::span<const NearTree> take_near(const CoarseMesh& mesh, int tree, std::vector<std::uint8_t>& shared,
                                    std::vector<NearTree>& room) {
  const bool is_solid = mesh.dimension() == 3;
  std::size_t count = 0;
  for (const int vertex : mesh.vertices(tree)) {
    room.resize(std::max(room.size(), count + mesh.trees_around(vertex).size()));
    for (const int other : mesh.trees_around(vertex)) {
      const unsigned common = std::exchange(shared[other], 0);
      const unsigned but_one = common & (common - 1);
      room[count] = {other, common};
      count += (is_solid ? but_one & (but_one - 1) : but_one) != 0 ? 1 : 0;
    }
  }
  return std::span(room).first(count);
}

[[noreturn]] void refuse_tangled(const MeshData::Element& element, bool is_bent, const Vec3& centre) {
  const bool curved = is_bent || element.node_count > std::ssize(table(element.shape).vertices);
  throw InputError(
      fmt::format("{} {} of the mesh is flat or tangled, at {}; {}, or mesh finer there", table(element.shape).name,
                  element.tag, to_string(centre),
                  curved ? "have Gmsh untangle its curved cells with Mesh.HighOrderOptimize = 2 (gmsh -optimize_ho)"
                         : "have Gmsh improve its cells with Mesh.Optimize = 1 and Mesh.Smoothing = 10"));
}

// Returns whether a cell has the face.
bool add_face(const CoarseMesh& mesh, const MeshData::Face& corners, std::vector<TreeFacet>& facets) {
  const std::size_t before = facets.size();
  for (const int tree : mesh.trees_around(corners[0])) {
    if (std::ranges::count(mesh.vertices(tree), corners[1]) == 0) continue;
    for (int facet = 0; facet < std::ssize(table(mesh.root(tree).shape).facets); ++facet) {
      const MeshData::Face own = mesh.face({tree, facet});
      if (std::is_permutation(own.begin(), own.end(), corners.begin())) facets.push_back({tree, facet});
    }
  }
  return facets.size() > before;
}

// The same for an edge or a vertex.
bool add_to_wire(const CoarseMesh& mesh, int first, int second, Wire& wire) {
  const std::array ends = second < 0 || first < second ? std::array{first, second} : std::array{second, first};
  const auto has_it = [&](int tree) {
    const std::optional<Point> point = mesh.point_in(tree, middle_of(ends));
    const auto halves = [&](int a) { return point.value()[a] / (tree_size / 2); };
    return point && table(mesh.root(tree).shape).on_edge({halves(0), halves(1), halves(2)});
  };
  if (std::ranges::none_of(mesh.trees_around(ends[0]), has_it)) return false;
  wire.insert(wire.end(), {ends, {ends[0], -1}, {std::max(first, second), -1}});
  return true;
}

Group locate_group(const CoarseMesh& mesh, const MeshData& data, const MeshData::Group& given) {
  Group group{given.number,    given.name.empty() ? std::to_string(given.number) : given.name, given.cells, {}, {}, {},
              mesh.dimension()};
  for (const MeshData::Face& corners : given.faces) {
    const auto count = std::ranges::find(corners, -1) - corners.begin();
    group.dimension = std::min(static_cast<int>(count) - 1, 2);
    if (group.dimension + 1 == mesh.dimension() ? add_face(mesh, corners, group.facets)
                                                : add_to_wire(mesh, corners[0], corners[1], group.wire))
      continue;
    Vec3& centre = group.strays.emplace_back();
    for (const int point : std::span(corners).first(count))
      centre += 1 / static_cast<double>(count) * data.points[point];
  }
  sort_unique(group.trees);
  sort_unique(group.facets);
  sort_unique(group.wire);
  return group;
}

// Of a point on some facets of a cell of the file. Only the vertices on all of those count.
PointName name_on(Shape shape, FacetSet facets, const std::array<int, 8>& vertices, const Point& point) {
  const std::vector<ShapeTable::Corner>& corners = table(shape).corners[facets];
  std::int64_t lowest =
      std::numeric_limits<std::int64_t>::max();  // the vertex and then its place, which spares a branch
  for (std::size_t c = 0; c < corners.size(); ++c)
    lowest = std::min(lowest, std::int64_t{vertices[corners[c].vertex]} * 4 + static_cast<int>(c));
  const ShapeTable::Corner& origin = corners[lowest % 4];
  PointName result;
  result.corners[0] = vertices[origin.vertex];
  for (int axis = 0; axis < origin.edge_count; ++axis) {
    result.corners[axis + 1] = vertices[origin.ends[axis]];
    result.coordinates[axis] = origin.leaves[axis].distance(point, tree_size);
  }
  if (origin.edge_count == 2 && result.corners[1] > result.corners[2]) {
    std::swap(result.corners[1], result.corners[2]);
    std::swap(result.coordinates[0], result.coordinates[1]);
  }
  return result;
}

}  // namespace

CoarseMesh::CoarseMesh(MeshData data)
    : is_axisymmetric_(data.axisymmetric), is_surface_(is_surface_in_space(data)), follows_model_(data.follows_model) {
  if (data.axisymmetric) make_section(data);
  if (!data.keep_order) put_in_order(data);
  trees_.reserve(data.elements.size());
  nodes_.reserve(data.elements.size(), data.nodes.size());
  terms_.reserve(data.elements.size() * (dimension_of(data.elements.front().shape) + 1));
  for (const MeshData::Element& element : data.elements) {
    if (const std::size_t later = trees_.size() + 4; later < data.elements.size()) {
      for (const int node : data.nodes_of(data.elements[later])) __builtin_prefetch(&data.points[node]);
    }
    const std::vector<Monomial> terms = map_terms(data, element);
    Tree& tree = trees_.emplace_back(Tree{.first_term = static_cast<int>(terms_.size()),
                                          .term_count = static_cast<int>(terms.size()),
                                          .shape = element.shape,
                                          .node_count = static_cast<std::uint8_t>(element.node_count),
                                          .is_bent = hangfem::is_bent(data, element)});
    nodes_.append(data.nodes_of(element));
    std::copy_n(data.nodes_of(element).begin(), table(element.shape).vertices.size(), tree.vertices.begin());
    terms_.insert(terms_.end(), terms.begin(), terms.end());
    const CellMap geometry = map(root(tree_count() - 1));
    if (!geometry.invertible()) refuse_tangled(element, tree.is_bent, geometry.centre());
  }
  list_trees_around(data.points.size());
  find_boundary(data);
  for (const MeshData::Group& given : data.groups) groups_.push_back(locate_group(*this, data, given));
  points_ = std::make_shared<const std::vector<Vec3>>(std::move(data.points));
  bends_ = std::move(data.bends);
  file_cell_count_ = tree_count();
}

MeshData CoarseMesh::data() const {
  assert(greatest_depth_ == 0);
  MeshData result;
  result.points = points();
  result.bends = bends_;
  result.follows_model = follows_model_;
  result.axisymmetric = is_axisymmetric_;
  result.keep_order = true;
  for (int tree = 0; tree < tree_count(); ++tree) result.add(trees_[tree].shape, nodes(tree), tree + 1);
  for (const Group& group : groups_) {
    std::vector<MeshData::Face> faces;
    for (const TreeFacet facet : group.facets) faces.push_back(face(facet));
    for (const auto& [first, second] : group.wire) {
      if ((second >= 0) == (group.dimension == 1)) faces.push_back({first, second, -1, -1});
    }
    result.groups.push_back({group.number, group.name, group.trees, std::move(faces)});
  }
  return result;
}

void CoarseMesh::list_trees_around(std::size_t vertex_total) {
  around_ = Lists<int>::grouped(static_cast<int>(vertex_total), [&](const auto& add) {
    for (int tree = 0; tree < tree_count(); ++tree) {
      for (const int vertex : vertices(tree)) add(vertex, tree);
    }
  });
}

MeshData::Face CoarseMesh::face(TreeFacet facet) const {
  const Tree& tree = trees_[facet.tree];
  const ShapeTable& shape = table(tree.shape);
  MeshData::Face corners{-1, -1, -1, -1};
  int count = 0;
  for (std::size_t v = 0; v < shape.vertices.size(); ++v) {
    if ((shape.vertex_facets[v] >> facet.facet & 1U) != 0) corners[count++] = tree.vertices[v];
  }
  return corners;
}

void CoarseMesh::find_boundary(const MeshData& data) {
  std::vector<std::uint8_t> shared(trees_.size());  // which vertices of the tree at hand each has
  std::vector<NearTree> near;
  for (int tree = 0; tree < tree_count(); ++tree) {
    const ShapeTable& shape = table(trees_[tree].shape);
    const std::span<const int> own = vertices(tree);
    std::array<unsigned, 6> corners{};  // by facet
    for (std::size_t v = 0; v < own.size(); ++v) {
      for (const int other : trees_around(own[v])) shared[other] |= 1U << v;
      for (std::size_t f = 0; f < corners.size(); ++f) corners[f] |= (shape.vertex_facets[v] >> f & 1U) << v;
    }
    shared[tree] = 0;
    trees_[tree].boundary = (1U << shape.facets.size()) - 1;
    for (const auto& [other, common] : take_near(*this, tree, shared, near)) {
      const std::optional<FacetSet> joints = facets_among(std::span(corners).first(shape.facets.size()), common);
      if (!joints) {
        throw InputError(fmt::format("a quadrilateral face of {} {} meets a triangular face of {} {}; faces must match",
                                     shape.name, data.elements[tree].tag, table(trees_[other].shape).name,
                                     data.elements[other].tag));
      }
      for (unsigned left = *joints; left != 0; left &= left - 1)
        trees_[tree].neighbours[std::countr_zero(left)] = other;
      trees_[tree].boundary &= ~*joints;
    }
  }
}

int CoarseMesh::tree_beyond(const Place& place) const {
  const PointName shared = name(place);
  return *std::ranges::find_if(trees_near(shared),
                               [&](int tree) { return tree != place.tree && point_in(tree, shared); });
}

Crossing CoarseMesh::crossing(TreeFacet facet) const {
  return is_periodic() && has(seam_facets_, facet) ? seams_.at(facet).crossing : crossing(facet, std::identity());
}

FacetMask CoarseMesh::boundary() const {
  FacetMask mask(tree_count());
  std::transform(trees_.begin(), trees_.end(), mask.begin(), [](const Tree& tree) { return tree.boundary; });
  return mask;
}

FacetMask CoarseMesh::facets_of(const Group& group) const {
  FacetMask mask(tree_count());
  for (const auto& [tree, facet] : group.facets) mask[tree] |= 1U << facet;
  return mask;
}

std::vector<bool> CoarseMesh::vertices_on(const FacetMask& facets) const {
  std::vector<bool> result(vertex_count());
  for (int tree = 0; tree < tree_count(); ++tree) {
    if (facets[tree] == 0) continue;
    for (const int vertex : vertices(tree)) {
      if (facets_at(tree, facets[tree], {{vertex, PointName::none, PointName::none}}) != 0) result[vertex] = true;
    }
  }
  return result;
}

std::span<const int> CoarseMesh::vertices(int tree) const {
  if (depth(tree) > 0) return boundary_vertices_[tree];
  return std::span(trees_[tree].vertices).first(table(trees_[tree].shape).vertices.size());
}

CellMap CoarseMesh::map(const Cell& cell) const {
  const Tree& tree = trees_[cell.tree()];
  if (tree.term_count == 0) return piece_map(cell);
  return {std::span(terms_).subspan(tree.first_term, tree.term_count), cell};
}

Vec3 CoarseMesh::position(const Place& place) const {
  const Cell piece = piece_at(place);
  return map(piece).position(to_reference(piece.from_tree(place.point), piece.width()));
}

Cell CoarseMesh::piece_at(const Place& place) const {
  return Region{root(place.tree), pieces(root(place.tree))}.leaf_at(place.point);
}

PointName CoarseMesh::name(const Place& place) const {
  const Tree& tree = trees_[place.tree];
  const FacetSet facets = hangfem::facets_at(tree.shape, place.point, tree_size);
  if (facets == 0) return PointName::inside(place);
  return tree.depth > 0 ? name_in_block(place) : name_on(tree.shape, facets, tree.vertices, place.point);
}

PointName CoarseMesh::name_in_block(const Place& place) const {
  const Tree& tree = trees_[place.tree];
  // The file's cell in the cube there. On a far side of the block it sticks out, but its part with the point does not.
  Cell cell{.order = {}, .shape = tree.shape, .level = tree.depth};
  Point inside{};
  for (int a = 0; a < 3; ++a) {
    cell.corner[a] = (place.point[a] >> (max_level - tree.depth)) / (tree_size >> max_level);
    inside[a] = (place.point[a] << tree.depth) - cell.corner[a] * tree_size;
  }
  for (const int a : {0, 1, 0}) {
    if (a + 1 >= simplex_axes(tree.shape) || inside[a] >= inside[a + 1]) continue;
    std::swap(inside[a], inside[a + 1]);
    std::swap(cell.axes[a], cell.axes[a + 1]);
  }
  const ShapeTable& shape = table(tree.shape);
  const FacetSet facets = shape.facets_at(inside, tree_size);
  const NodeGrid grid = vertex_grid(place.tree);
  std::array<int, 8> vertices{};
  for (const ShapeTable::Corner& corner : shape.corners[facets])
    vertices[corner.vertex] = grid[cell.to_lattice(shape.vertices[corner.vertex], 1)];
  return name_on(tree.shape, facets, vertices, inside);
}

std::optional<Point> CoarseMesh::point_in_block(int block, const PointName& name) const {
  std::array<std::array<std::uint8_t, 3>, 3> places{};
  Point point{};
  for (int c = 0; c < 3 && name.corners[c] != PointName::none; ++c) {
    const std::span<const int> around = around_[name.corners[c]];
    const auto found = std::ranges::find(around, block);
    if (found == around.end()) return std::nullopt;
    places[c] = places_[&*found - around_.items().data()];
    for (int a = 0; a < 3; ++a) {
      const int step = places[c][a] - places[0][a];
      if (std::abs(step) > 1) return std::nullopt;
      point[a] += c == 0 ? places[0][a] * tree_size : step * name.coordinates[c - 1];
    }
  }
  for (std::int64_t& x : point) x >>= trees_[block].depth;
  return point;
}

std::span<const int> CoarseMesh::trees_near(const PointName& name) const {
  return name.corners[0] == PointName::none ? std::span(&name.corners[1], 1) : trees_around(name.corners[0]);
}

std::optional<Point> CoarseMesh::point_in(int tree, const PointName& name) const {
  if (name.corners[0] == PointName::none) return name.coordinates;
  if (trees_[tree].depth > 0) return point_in_block(tree, name);
  // Most trees near a point lack it, and searching without branches finds that out fastest.
  const auto places_of = [&](int vertex) {
    unsigned places = 0;
    for (unsigned v = 0; v < 8; ++v) places |= static_cast<unsigned>(trees_[tree].vertices[v] == vertex) << v;
    return places;
  };
  const std::array places{places_of(name.corners[0]), places_of(name.corners[1]), places_of(name.corners[2])};
  const int axes =
      static_cast<int>(name.corners[1] != PointName::none) + static_cast<int>(name.corners[2] != PointName::none);
  if (static_cast<int>(places[1] != 0) + static_cast<int>(places[2] != 0) < axes) return std::nullopt;
  const std::vector<Point>& positions = table(trees_[tree].shape).vertices;
  const Point& origin = positions[std::countr_zero(places[0])];
  Point point{origin[0] * tree_size, origin[1] * tree_size, origin[2] * tree_size};
  for (int axis = 0; axis < axes; ++axis) {
    const Point& end = positions[std::countr_zero(places[axis + 1])];
    for (int a = 0; a < 3; ++a) point[a] += name.coordinates[axis] * (end[a] - origin[a]);
  }
  return point;
}

FacetSet CoarseMesh::facets_at(int tree, FacetSet among, const PointName& name) const {
  const std::optional<Point> point = among != 0 ? point_in(tree, name) : std::nullopt;
  return point ? table(trees_[tree].shape).facets_at(*point, tree_size) & among : 0;
}

bool CoarseMesh::lies_on(const FacetMask& facets, const PointName& name) const {
  const std::span<const int> trees = trees_near(name);
  return std::any_of(trees.begin(), trees.end(), [&](int tree) { return facets_at(tree, facets[tree], name) != 0; });
}

std::vector<TreeFacet> CoarseMesh::facets_at(const FacetMask& facets, const PointName& name) const {
  std::vector<TreeFacet> result;
  for (const int tree : trees_near(name)) {
    for (unsigned left = facets_at(tree, facets[tree], name); left != 0; left &= left - 1) {
      result.push_back({tree, std::countr_zero(left)});
    }
  }
  return result;
}

Place CoarseMesh::place(const PointName& name) const {
  for (const int tree : trees_near(name)) {
    if (const std::optional<Point> point = point_in(tree, name)) return {tree, *point};
  }
  throw std::logic_error("a point's name belongs to no cell");
}

}  // namespace hangfem
