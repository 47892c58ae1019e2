#include "io/gmsh_mesh.h"

#include <fmt/core.h>
#include <gmsh.h>

#include <algorithm>
#include <map>
#include <numeric>

#include "base/cached.h"
#include "base/error.h"
#include "io/pyramids.h"
#include "mesh/bends.h"
#include "mesh/plane.h"

namespace hangfem {
namespace {

using Block = GmshMesh::Block;

Shape shape_of(const GmshType& type) {
  for (const Shape shape : all_shapes) {
    if (dimension_of(shape) == type.dimension && std::ssize(table(shape).vertices) == type.vertex_count) return shape;
  }
  throw InputError(fmt::format("has cells of type '{}', which are not supported", type.name));
}

// Where Gmsh's nodes are in our shape, with that size.
std::vector<Point> node_points(const GmshType& type, int size) {
  const Shape shape = shape_of(type);
  const int ordered = simplex_axes(shape) > 1 ? simplex_axes(shape) : 0;
  std::vector<Point> points;
  for (std::size_t n = 0; n < type.coordinates.size(); n += type.dimension) {
    // Gmsh's simplices have legs from 0 to 1, and its other axes run from −1 to 1.
    Point& point = points.emplace_back();
    for (int a = type.dimension - 1; a >= 0; --a) {
      const double x = size * type.coordinates[n + a];
      point[a] = a < ordered ? std::lround(x) + (a + 1 < ordered ? point[a + 1] : 0) : std::lround((x + size) / 2);
    }
  }
  return points;
}

// For each of Gmsh's nodes, its place in `geometry_nodes`. Beyond order 2 only the vertices have one.
std::vector<int> node_order(const GmshType& type) {
  constexpr int highest = 5;
  if (type.order > highest)
    throw InputError(fmt::format("has cells of order {}; mesh with order 1 to {}", type.order, highest));
  const std::vector<Point>& nodes = geometry_nodes(shape_of(type));
  std::vector<int> places;
  for (const Point& point : node_points(type, 2))
    places.push_back(static_cast<int>(std::ranges::find(nodes, point) - nodes.begin()));
  if (type.order > 2) places.resize(type.vertex_count);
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
    data_.warnings = mesh.warnings;
  }

  void add_cells(const Block& block) {
    const GmshType& type = gmsh_type(block.type);
    const std::vector<int> places = node_order(type);
    const Shape shape = shape_of(type);
    std::vector<int> nodes(places.size());
    if (data_.nodes.empty()) data_.nodes.reserve(block.nodes.size());
    for (std::size_t e = 0; e < block.tags.size(); ++e) {
      for (std::size_t n = 0; n < places.size(); ++n) nodes.at(places[n]) = point(block, e, e * type.node_count + n);
      const int cell = number_of(std::span(nodes).first(type.vertex_count));
      if (cell == std::ssize(data_.elements)) data_.add(shape, nodes, static_cast<std::int64_t>(block.tags[e]));
      if (type.order > 2) high_orders_.try_emplace(cell, &block, e);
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

  MeshData finish() && {
    for (int dimension = 1; dimension <= 3 && !high_orders_.empty(); ++dimension) bend_parts(dimension);
    return std::move(data_);
  }

 private:
  // An incomplete element has nodes only on its edges.
  void bend_parts(int dimension) {
    std::vector<MeshData::Bend> bends;
    for (const ElementPart& part :
         parts_of(data_, dimension, [&](const auto& each) { return high_orders_.contains(each.element); })) {
      const Block& block = *high_orders_.at(part.element).first;
      const std::size_t e = high_orders_.at(part.element).second;
      const GmshType& type = gmsh_type(block.type);
      const std::vector<Point>& points = cached(block.type, [&] { return node_points(type, type.order); });
      const auto target = [&](const Point& node, const Vec3& /*position*/) {
        const std::size_t n = std::ranges::find(points, node) - points.begin();
        return n < points.size() ? std::optional(data_.points[point(block, e, e * points.size() + n)]) : std::nullopt;
      };
      std::ranges::copy(bends_of(data_, part, type.order, 0, target), std::back_inserter(bends));
    }
    add_bends(data_, bends);
  }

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
  std::map<int, std::pair<const Block*, std::size_t>> high_orders_;  // by cell, where it is from
};

}  // namespace

const GmshType& gmsh_type(int number) {
  return cached(number, [&] {
    GmshType type;
    const auto ask = [&] {
      try {
        gmsh::model::mesh::getElementProperties(number, type.name, type.dimension, type.order, type.node_count,
                                                type.coordinates, type.vertex_count);
      } catch (...) {  // Gmsh throws values of several types.
        type.node_count = 0;
      }
    };
    ask();
    // It objects to a wedge above order 2, but only for a table of its own that is not needed here.
    if (type.node_count == 0 && type.name.starts_with("Prism")) {
      double aborts = 0;
      gmsh::option::getNumber("General.AbortOnError", aborts);
      gmsh::option::setNumber("General.AbortOnError", 0);
      ask();
      gmsh::option::setNumber("General.AbortOnError", aborts);
    }
    if (type.node_count <= 0) throw InputError(fmt::format("has elements of type {}, which is not supported", number));
    return type;
  });
}

MeshData to_mesh_data(GmshMesh& mesh) {
  split_pyramids(mesh);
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
  // Gmsh leaves out the cells of a volume that is in no physical group, if other things are in one.
  if (mesh.has_volumes && is_surface_in_space(data)) {
    data.warnings.emplace_back(
        "the mesh has no volume cells, so only its surface is solved on; for the solid, mesh with -3, with a Physical "
        "Volume");
  }
  return data;
}

}  // namespace hangfem
