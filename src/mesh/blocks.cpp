// The part of CoarseMesh that makes its trees from blocks, and maps their cells.

#include <algorithm>

#include "mesh/footprint.h"
#include "mesh/recovery.h"

namespace hangfem {

namespace {

std::array<std::uint8_t, 3> in_bytes(const Point& p) {
  return {static_cast<std::uint8_t>(p[0]), static_cast<std::uint8_t>(p[1]), static_cast<std::uint8_t>(p[2])};
}

}  // namespace

CoarseMesh::CoarseMesh(const CoarseMesh& file, const std::vector<RecoveredBlock>& blocks)
    : points_(file.points_),
      file_cell_count_(file.tree_count()),
      is_axisymmetric_(file.is_axisymmetric_),
      is_surface_(file.is_surface_),
      follows_model_(file.follows_model_) {
  for (const RecoveredBlock& block : blocks) greatest_depth_ = std::max(greatest_depth_, block.depth);
  trees_.reserve(blocks.size());
  for (const RecoveredBlock& block : blocks) add_block(file, block);
  list_vertices();
  carry_over(file, blocks);
}

void CoarseMesh::add_block(const CoarseMesh& file, const RecoveredBlock& block) {
  const int number = tree_count();
  Tree& tree = trees_.emplace_back(file.trees_[block.cells.front()]);
  const std::span<const Monomial> own = std::span(file.terms_).subspan(tree.first_term, tree.term_count);
  tree.first_term = static_cast<int>(terms_.size());
  tree.depth = static_cast<std::uint8_t>(block.depth);
  nodes_.append(block.nodes);
  if (block.depth == 0) {
    terms_.insert(terms_.end(), own.begin(), own.end());
    return;
  }
  // One polynomial serves the whole block if it passes through all its nodes.
  const NodeGrid grid = vertex_grid(number);
  std::vector<Vec3> nodes;
  for (const Point& node : std::span(geometry_nodes(tree.shape)).first(tree.node_count)) {
    const int half = 1 << (block.depth - 1);
    const int vertex = grid[{node[0] * half, node[1] * half, node[2] * half}];
    if (nodes.size() < table(tree.shape).vertices.size()) tree.vertices[nodes.size()] = vertex;
    nodes.push_back(points()[vertex]);
  }
  const std::vector<Monomial> terms = fit_geometry(tree.shape, nodes);
  tree.term_count = follows(number, terms, position_noise(tree.shape, nodes)) ? static_cast<int>(terms.size()) : 0;
  terms_.insert(terms_.end(), terms.begin(), terms.begin() + tree.term_count);
}

bool CoarseMesh::follows(int block, std::span<const Monomial> terms, double noise) const {
  const CellMap whole(terms, root(block));
  const int size = order(block) << depth(block);
  for (int index = 0; const int node : nodes_[block]) {
    const Point point{index % (size + 1), index / (size + 1) % (size + 1), index / (size + 1) / (size + 1)};
    if (node >= 0 && norm(whole.position(to_reference(point, size)) - points()[node]) > noise) return false;
    ++index;
  }
  return true;
}

void CoarseMesh::list_vertices() {
  for (int tree = 0; tree < tree_count(); ++tree, boundary_vertices_.close()) {
    if (depth(tree) == 0) continue;
    const NodeGrid grid = vertex_grid(tree);
    for (const Point& point : surface_of(trees_[tree].shape, 1 << depth(tree))) boundary_vertices_.add(grid[point]);
  }
  list_trees_around(points().size());
  places_.resize(around_.items().size());
  std::vector<int> last_touched(tree_count(), -1);
  std::vector<int> touching;
  for (int tree = 0; tree < tree_count(); ++tree, touching.clear()) {
    const std::vector<Point>& surface = surface_of(trees_[tree].shape, 1 << depth(tree));
    for (std::size_t v = 0; v < surface.size() && depth(tree) > 0; ++v) {
      for (const int& other : around_[vertices(tree)[v]]) {
        if (other == tree) places_[&other - around_.items().data()] = in_bytes(surface[v]);
        if (std::exchange(last_touched[other], tree) != tree) touching.push_back(other);
      }
    }
    std::ranges::sort(touching);
    touching_.append(touching);
  }
}

void CoarseMesh::carry_over(const CoarseMesh& file, const std::vector<RecoveredBlock>& blocks) {
  std::vector<int> tree_of(file.tree_count());
  for (int tree = 0; tree < tree_count(); ++tree) {
    for (const int cell : blocks[tree].cells) tree_of[cell] = tree;
  }
  const auto facet_count = [&](int tree) { return std::ssize(table(trees_[tree].shape).facets); };
  for (int tree = 0; tree < tree_count(); ++tree) {
    trees_[tree].boundary = 0;
    for (int facet = 0; facet < facet_count(tree); ++facet) {
      const std::optional<int> other = file.tree_across(blocks[tree].sides[facet]);
      trees_[tree].neighbours[facet] = tree_of[other.value_or(0)];
      if (!other) trees_[tree].boundary |= 1U << facet;
    }
  }
  groups_ = file.groups_;
  for (Group& group : groups_) {
    for (int& tree : group.trees) tree = tree_of[tree];
    group.trees.erase(std::unique(group.trees.begin(), group.trees.end()), group.trees.end());  // Less to sort.
    sort_unique(group.trees);
    for (const TreeFacet side : std::exchange(group.facets, {})) {
      const int tree = tree_of[side.tree];
      for (int facet = 0; facet < facet_count(tree); ++facet) {
        if (blocks[tree].sides[facet] == side) group.facets.push_back({tree, facet});
      }
    }
    sort_unique(group.facets);
  }
}

NodeGrid CoarseMesh::vertex_grid(int block) const {
  const int step = order(block);
  const int row = (step << depth(block)) + 1;
  return {nodes_[block].data(), {step, step * row, step * row * row}};
}

// A cell above the file's gets the map through its vertices, which stays invertible where a block is graded.
int CoarseMesh::piece_node_count(const Cell& cell, int below) const {
  return level(cell) + below == 0 ? trees_[cell.tree()].node_count
                                  : static_cast<int>(table(cell.shape).vertices.size());
}

NodeGrid CoarseMesh::piece_nodes(const Cell& cell, int below) const {
  const NodeGrid vertices = vertex_grid(cell.tree());
  const int size = (level(cell) + below == 0 ? order(cell.tree()) : 1) << below;
  NodeGrid grid{vertices.origin};
  for (int a = 0; a < 3; ++a) {
    grid.origin += cell.corner[a] * (vertices.strides[a] << -level(cell));
    grid.strides[a] = (vertices.strides[cell.axes[a]] << -level(cell)) / size;
  }
  return grid;
}

CellMap CoarseMesh::piece_map(const Cell& cell) const {
  const Cell piece = level(cell) > 0 ? cell.ancestor(depth(cell.tree())) : cell;
  const NodeGrid grid = piece_nodes(piece, 0);
  const std::size_t count = piece_node_count(piece, 0);
  const int step = count == table(cell.shape).vertices.size() ? 2 : 1;
  std::array<Vec3, 27> nodes;  // NOLINT(*-member-init): filled at once
  for (std::size_t n = 0; n < count; ++n) {
    const auto [x, y, z] = geometry_nodes(cell.shape)[n];
    nodes[n] = points()[grid[{x / step, y / step, z / step}]];
  }
  return {std::make_shared<const std::vector<Monomial>>(fit_geometry(cell.shape, std::span(nodes).first(count))),
          cell.seen_from(piece.level)};
}

}  // namespace hangfem
