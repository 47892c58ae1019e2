#include "io/gmsh_mesh.h"

#include <fmt/core.h>
#include <gmsh.h>

#include <algorithm>
#include <map>
#include <numeric>

#include "base/cached.h"
#include "base/error.h"

namespace hangfem {
namespace {

using Block = GmshMesh::Block;

Shape shape_of(const GmshType& type) {
  for (const Shape shape : all_shapes) {
    if (dimension_of(shape) == type.dimension && std::ssize(table(shape).vertices) == type.vertex_count) return shape;
  }
  if (type.vertex_count == 5) {
    throw InputError("has pyramids, which are not supported; mesh with tetrahedra, wedges and hexahedra only");
  }
  throw InputError(fmt::format("has cells of type '{}', which are not supported", type.name));
}

// For each of Gmsh's nodes, its place in `geometry_nodes`.
std::vector<int> node_order(const GmshType& type) {
  const Shape shape = shape_of(type);
  if (type.order > 2) throw InputError(fmt::format("has cells of order {}; mesh with order 1 or 2", type.order));
  const std::vector<Point>& nodes = geometry_nodes(shape);
  const int ordered = simplex_axes(shape) > 1 ? simplex_axes(shape) : 0;
  std::vector<int> places;
  for (std::size_t n = 0; n < type.coordinates.size(); n += type.dimension) {
    // Gmsh's simplices have legs from 0 to 1, and its other axes run from −1 to 1.
    Point point{};
    for (int a = type.dimension - 1; a >= 0; --a) {
      const double x = type.coordinates[n + a];
      point[a] = a < ordered ? std::lround(2 * x) + (a + 1 < ordered ? point[a + 1] : 0) : std::lround(x + 1);
    }
    places.push_back(static_cast<int>(std::find(nodes.begin(), nodes.end(), point) - nodes.begin()));
  }
  return places;
}

class Converter {
 public:
  explicit Converter(const GmshMesh& mesh) : mesh_(mesh) {
    for (std::size_t n = 0; n < mesh.node_tags.size(); ++n) {
      points_.emplace_back(mesh.node_tags[n], n);
      const Vec3 point{mesh.coordinates[3 * n], mesh.coordinates[3 * n + 1], mesh.coordinates[3 * n + 2]};
      if (!std::isfinite(norm(point))) {
        throw InputError(fmt::format("has a node, {}, that is not finite", mesh.node_tags[n]));
      }
      data_.points.push_back(point);
    }
    if (!std::ranges::is_sorted(points_)) std::ranges::sort(points_);
    counts_from_1_ =
        std::ranges::all_of(points_, [](const auto& point) { return point.first == point.second + std::size_t{1}; });
    for (std::size_t n = 1; n < points_.size(); ++n) {
      const auto [tag, point] = points_[n];
      if (tag == points_[n - 1].first && data_.points[point] != data_.points[points_[n - 1].second]) {
        throw InputError(fmt::format("is broken: it has two different nodes with the number {}", tag));
      }
    }
    last_cell_at_.assign(points_.size(), -1);
    data_.periodic = mesh.periodic;
  }

  void add_cells(const Block& block) {
    const GmshType& type = gmsh_type(block.type);
    const std::vector<int> places = node_order(type);
    const Shape shape = shape_of(type);
    std::vector<int> nodes(places.size());
    if (data_.nodes.empty()) data_.nodes.reserve(block.nodes.size());
    for (std::size_t e = 0; e < block.tags.size(); ++e) {
      for (std::size_t n = 0; n < places.size(); ++n) nodes.at(places[n]) = point(block, e, e * places.size() + n);
      const int cell = number_of(std::span(nodes).first(type.vertex_count));
      if (cell == std::ssize(data_.elements)) data_.add(shape, nodes, static_cast<std::int64_t>(block.tags[e]));
      for (const int number : block.groups) group(type.dimension, number).cells.push_back(cell);
    }
  }

  // Or edges, or points.
  void add_faces(const Block& block) {
    const GmshType& type = gmsh_type(block.type);
    for (std::size_t e = 0; e < block.tags.size() && type.vertex_count <= 4; ++e) {
      MeshData::Face face{-1, -1, -1, -1};
      for (int v = 0; v < std::max(type.vertex_count, 1); ++v) face[v] = point(block, e, e * type.node_count + v);
      for (const int number : block.groups) group(type.dimension, number).faces.push_back(face);
    }
  }

  MeshData finish() && { return std::move(data_); }

 private:
  [[nodiscard]] int point(const Block& block, std::size_t element, std::size_t entry) const {
    const std::size_t tag = block.nodes[entry];
    if (counts_from_1_ && tag - 1 < points_.size()) return static_cast<int>(tag - 1);
    // A tag that is listed twice stands for its first point.
    const auto found = std::lower_bound(points_.begin(), points_.end(), std::pair(tag, 0));
    if (found == points_.end() || found->first != tag) {
      throw InputError(
          fmt::format("is broken: element {} has the node {}, which is not listed", block.tags[element], tag));
    }
    return found->second;
  }

  // A cell is new unless one has the same vertices: MSH 2.2 repeats a cell for each of its groups.
  int number_of(std::span<const int> vertices) {
    int& last = last_cell_at_[*std::min_element(vertices.begin(), vertices.end())];
    const auto sum = std::reduce(vertices.begin(), vertices.end(), 0U, std::plus<unsigned>());
    for (int cell = last; cell >= 0; cell = links_[cell].earlier) {
      if (links_[cell].sum != sum) continue;
      const MeshData::Element& known = data_.elements[cell];
      if (std::ranges::is_permutation(data_.nodes_of(known).first(table(known.shape).vertices.size()), vertices))
        return cell;
    }
    links_.push_back({last, sum});
    return last = static_cast<int>(data_.elements.size());
  }

  MeshData::Group& group(int dimension, int number) {
    number = std::abs(number);  // Gmsh marks a reversed entity by a minus.
    const auto [entry, is_new] = groups_.try_emplace({dimension, number}, data_.groups.size());
    if (is_new) {
      MeshData::Group& added = data_.groups.emplace_back();
      added.number = number;
      const auto name = mesh_.group_names.find({dimension, number});
      if (name != mesh_.group_names.end()) added.name = name->second;
    }
    return data_.groups[entry->second];
  }

  const GmshMesh& mesh_;
  MeshData data_;
  std::vector<std::pair<std::size_t, int>> points_;  // by tag
  std::vector<int> last_cell_at_;  // by point: the start of a list of the cells whose lowest vertex it is
  struct Link {
    int earlier = 0;   // the next in that list
    unsigned sum = 0;  // of the vertices, which spares most looks at them
  };
  std::vector<Link> links_;     // by cell
  bool counts_from_1_ = false;  // as the tags mostly do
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

const GmshType& gmsh_type(int number) {
  return cached(number, [&] {
    GmshType type;
    try {
      gmsh::model::mesh::getElementProperties(number, type.name, type.dimension, type.order, type.node_count,
                                              type.coordinates, type.vertex_count);
    } catch (...) {  // Gmsh throws values of several types.
      type.node_count = 0;
    }
    if (type.node_count <= 0) throw InputError(fmt::format("has elements of type {}, which is not supported", number));
    return type;
  });
}

MeshData to_mesh_data(const GmshMesh& mesh) {
  int dimension = 0;
  for (const Block& block : mesh.blocks) {
    if (!block.tags.empty()) dimension = std::max(dimension, gmsh_type(block.type).dimension);
  }
  if (dimension < 2) {
    throw InputError(
        "has no cells of dimension 2 or 3; if it has physical groups, its surfaces or volumes need one too");
  }
  Converter converter(mesh);
  for (const Block& block : mesh.blocks) {
    if (gmsh_type(block.type).dimension == dimension && !block.tags.empty()) converter.add_cells(block);
  }
  for (const Block& block : mesh.blocks) {
    const int own = gmsh_type(block.type).dimension;
    if (own == dimension - 1 || (own < dimension && !block.groups.empty())) converter.add_faces(block);
  }
  MeshData data = std::move(converter).finish();
  if (dimension == 2) refuse_unless_planar(data);
  return data;
}

}  // namespace hangfem
