#include "io/gmsh_model.h"

#include <fmt/core.h>
#include <gmsh.h>

#include <algorithm>
#include <map>

#include "base/error.h"

namespace hangfem {
namespace {

struct ElementType {
  std::string name;
  int order = 0;
  int node_count = 0;
  int vertex_count = 0;
  int dimension = 0;
  std::vector<double> coordinates;  // [node][dimension]

  explicit ElementType(int type) {
    gmsh::model::mesh::getElementProperties(type, name, dimension, order, node_count, coordinates, vertex_count);
  }

  [[nodiscard]] Shape shape() const {
    for (const Shape shape : all_shapes) {
      if (dimension_of(shape) == dimension && std::ssize(table(shape).vertices) == vertex_count) return shape;
    }
    if (vertex_count == 5) {
      throw InputError("has pyramids, which are not supported; mesh with tetrahedra, wedges and hexahedra only");
    }
    throw InputError(fmt::format("has cells of type '{}', which are not supported", name));
  }

  // For each of Gmsh's nodes, its place in `geometry_nodes`.
  [[nodiscard]] std::vector<int> node_order() const {
    const Shape own = shape();
    if (order > 2) throw InputError(fmt::format("has cells of order {}; mesh with order 1 or 2", order));
    const std::vector<Point>& nodes = geometry_nodes(own);
    const int ordered = simplex_axes(own) > 1 ? simplex_axes(own) : 0;
    std::vector<int> places;
    for (std::size_t n = 0; n < coordinates.size(); n += dimension) {
      // Gmsh's simplices have legs from 0 to 1, and its other axes run from −1 to 1.
      Point point{};
      for (int a = dimension - 1; a >= 0; --a) {
        const double x = coordinates[n + a];
        point[a] = a < ordered ? std::lround(2 * x) + (a + 1 < ordered ? point[a + 1] : 0) : std::lround(x + 1);
      }
      places.push_back(static_cast<int>(std::find(nodes.begin(), nodes.end(), point) - nodes.begin()));
    }
    return places;
  }
};

// Elements of one type in one of Gmsh's entities.
struct Block {
  ElementType type;
  std::vector<std::size_t> tags;
  std::vector<std::size_t> nodes;  // [element][node]
  std::vector<int> groups;
};

std::vector<Block> blocks_of(int dimension) {
  gmsh::vectorpair entities;
  gmsh::model::getEntities(entities, dimension);
  std::vector<Block> blocks;
  for (const auto& [ignored, entity] : entities) {
    int parent_dimension = -1;
    int parent = -1;
    gmsh::model::getParent(dimension, entity, parent_dimension, parent);
    if (parent_dimension > dimension) continue;  // It lies between partitions, and has the groups of the cells around.
    std::vector<int> types;
    std::vector<int> groups;
    std::vector<std::vector<std::size_t>> tags;
    std::vector<std::vector<std::size_t>> nodes;
    gmsh::model::mesh::getElements(types, tags, nodes, dimension, entity);
    gmsh::model::getPhysicalGroupsForEntity(dimension, entity, groups);
    for (std::size_t t = 0; t < types.size(); ++t) {
      if (!tags[t].empty()) blocks.push_back({ElementType(types[t]), std::move(tags[t]), std::move(nodes[t]), groups});
    }
  }
  return blocks;
}

class Reader {
 public:
  Reader() {
    std::vector<std::size_t> tags;
    std::vector<double> coordinates;
    std::vector<double> parametric;
    gmsh::model::mesh::getNodes(tags, coordinates, parametric, -1, -1, false, false);
    for (std::size_t n = 0; n < tags.size(); ++n) {
      points_.emplace_back(tags[n], n);
      const Vec3 point{coordinates[3 * n], coordinates[3 * n + 1], coordinates[3 * n + 2]};
      if (!std::isfinite(norm(point))) throw InputError(fmt::format("has a node, {}, that is not finite", tags[n]));
      data_.points.push_back(point);
    }
    std::sort(points_.begin(), points_.end());
    last_cell_at_.assign(points_.size(), -1);
  }

  void add_cells(const Block& block) {
    const std::vector<int> places = block.type.node_order();
    const Shape shape = block.type.shape();
    std::vector<int> nodes(places.size());
    for (std::size_t e = 0; e < block.tags.size(); ++e) {
      for (std::size_t n = 0; n < places.size(); ++n) nodes.at(places[n]) = point(block, e, n);
      const int cell = number_of(std::span(nodes).first(block.type.vertex_count));
      if (cell == std::ssize(data_.elements)) data_.add(shape, nodes, static_cast<std::int64_t>(block.tags[e]));
      for (const int number : block.groups) group(block.type.dimension, number).cells.push_back(cell);
    }
  }

  void add_faces(const Block& block) {
    for (std::size_t e = 0; e < block.tags.size() && block.type.vertex_count <= 4; ++e) {
      MeshData::Face face{-1, -1, -1, -1};
      for (int v = 0; v < block.type.vertex_count; ++v) face[v] = point(block, e, v);
      for (const int number : block.groups) group(block.type.dimension, number).faces.push_back(face);
    }
  }

  MeshData finish() && { return std::move(data_); }

 private:
  [[nodiscard]] int point(const Block& block, std::size_t element, std::size_t node) const {
    const std::size_t tag = block.nodes[element * block.type.node_count + node];
    // Tags mostly count from 1 without gaps.
    if (tag - 1 < points_.size() && points_[tag - 1].first == tag) return points_[tag - 1].second;
    const auto found = std::lower_bound(points_.begin(), points_.end(), std::pair(tag, 0));
    if (found == points_.end() || found->first != tag) {
      throw InputError(fmt::format("has an element, {}, with a node that it does not list", block.tags[element]));
    }
    return found->second;
  }

  // A cell is new unless one has the same vertices: MSH 2.2 repeats a cell for each of its groups.
  int number_of(std::span<const int> vertices) {
    int& last = last_cell_at_[*std::min_element(vertices.begin(), vertices.end())];
    for (int cell = last; cell >= 0; cell = earlier_cells_[cell]) {
      const MeshData::Element& known = data_.elements[cell];
      if (std::ranges::is_permutation(data_.nodes_of(known).first(table(known.shape).vertices.size()), vertices))
        return cell;
    }
    earlier_cells_.push_back(last);
    return last = static_cast<int>(data_.elements.size());
  }

  MeshData::Group& group(int dimension, int number) {
    number = std::abs(number);  // Gmsh marks a reversed entity by a minus.
    const auto [entry, is_new] = groups_.try_emplace({dimension, number}, data_.groups.size());
    if (is_new) {
      MeshData::Group& added = data_.groups.emplace_back();
      added.number = number;
      gmsh::model::getPhysicalName(dimension, number, added.name);
    }
    return data_.groups[entry->second];
  }

  MeshData data_;
  std::vector<std::pair<std::size_t, int>> points_;  // by tag
  std::vector<int> last_cell_at_;   // by point: the start of a list of the cells whose lowest vertex it is
  std::vector<int> earlier_cells_;  // by cell: the next in that list
  std::map<std::pair<int, int>, std::size_t> groups_;
};

// Gmsh leaves out the cells of a volume that is in no physical group, if other things are in one.
void refuse_unless_planar(const MeshData& data) {
  const auto corner = [&](const MeshData::Element& cell, int v) { return data.points[data.nodes_of(cell)[v]]; };
  const Vec3 origin = corner(data.elements.front(), 0);
  Vec3 normal{};
  for (const MeshData::Element& cell : data.elements) {
    const Vec3 area = cross(corner(cell, 1) - corner(cell, 0), corner(cell, 2) - corner(cell, 0));
    normal += std::copysign(1.0, dot(area, normal)) * area;
  }
  double extent = 0;
  double height = 0;
  for (const int node : data.nodes) {
    extent = std::max(extent, norm(data.points[node] - origin));
    height = std::max(height, std::abs(dot(data.points[node] - origin, normal)));
  }
  if (height > 1e-5 * extent * norm(normal)) {
    throw InputError("has a surface that is not planar, and no volume cells; mesh with -3, with a Physical Volume");
  }
}

}  // namespace

MeshData current_gmsh_mesh() {
  for (const int dimension : {3, 2}) {
    const std::vector<Block> cells = blocks_of(dimension);
    if (cells.empty()) continue;
    Reader reader;
    for (const Block& block : cells) reader.add_cells(block);
    for (const Block& block : blocks_of(dimension - 1)) reader.add_faces(block);
    MeshData data = std::move(reader).finish();
    if (dimension == 2) refuse_unless_planar(data);
    return data;
  }
  throw InputError("has no cells of dimension 2 or 3; if it has physical groups, its surfaces or volumes need one too");
}

}  // namespace hangfem
