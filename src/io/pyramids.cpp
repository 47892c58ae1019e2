#include "io/pyramids.h"

#include <fmt/core.h>
#include <gmsh.h>

#include <algorithm>
#include <optional>
#include <unordered_map>

#include "base/cached.h"
#include "base/error.h"

namespace hangfem {
namespace {

using Corners = std::vector<int>;  // among the vertices of an element

constexpr int pyramid = 5;
constexpr int hexahedron = 8;

// Each in the order round it. Those of a hexahedron are opposite pairs, whose corners correspond.
const std::vector<Corners>& faces_of(const GmshType& type) {
  static const std::map<int, std::vector<Corners>> all{
      {4, {{0, 1, 2, 3}}},  // of a quadrilateral
      {pyramid, {{0, 1, 2, 3}, {0, 1, 4}, {1, 2, 4}, {2, 3, 4}, {3, 0, 4}}},
      {6, {{0, 1, 2}, {3, 4, 5}, {0, 1, 4, 3}, {1, 2, 5, 4}, {2, 0, 3, 5}}},
      {hexahedron, {{0, 1, 2, 3}, {4, 5, 6, 7}, {0, 1, 5, 4}, {3, 2, 6, 7}, {0, 3, 7, 4}, {1, 2, 6, 5}}}};
  return all.at(type.vertex_count);
}

std::vector<double> lagrange_values(int type, const std::vector<double>& points) {
  int components = 0;
  int orientations = 0;
  std::vector<double> values;
  gmsh::model::mesh::getBasisFunctions(type, points, "Lagrange", components, values, orientations);
  return values;
}

int child_type(const GmshType& parent, const Corners& corners, int order) {
  const char* family = parent.dimension == 2 ? "Triangle" : corners.size() == 4 ? "Tetrahedron" : "Prism";
  return gmsh::model::mesh::getElementType(family, order);
}

// The parent's functions at the nodes of a child that are no vertices, [node][function].
std::vector<double> weights_in(int parent_type, const Corners& corners) {
  const GmshType& parent = gmsh_type(parent_type);
  const GmshType& child = gmsh_type(child_type(parent, corners, parent.order));
  std::vector<double> points(3 * (child.node_count - corners.size()));
  const auto coordinate = [](const GmshType& type, std::size_t node, std::size_t a) {
    return std::cmp_less(a, type.dimension) ? type.coordinates[node * type.dimension + a] : 0;
  };
  for (std::size_t i = 0; i < points.size(); ++i) points[i] = coordinate(child, corners.size() + i / 3, i % 3);
  const std::vector<double> hats = lagrange_values(child_type(parent, corners, 1), points);
  for (std::size_t i = 0; i < points.size(); ++i) {
    points[i] = 0;
    for (std::size_t v = 0; v < corners.size(); ++v)
      points[i] += hats[i / 3 * corners.size() + v] * coordinate(parent, corners[v], i % 3);
  }
  return lagrange_values(parent_type, points);
}

class Splitter {
 public:
  explicit Splitter(GmshMesh& mesh) : mesh_(mesh) {
    for (std::size_t n = 0; n < mesh.node_tags.size(); ++n) points_.try_emplace(mesh.node_tags[n], n);
    last_tag_ = std::ranges::max(mesh.node_tags);
    for (const GmshMesh::Block& block : mesh.blocks) {
      const GmshType& type = gmsh_type(block.type);
      for (std::size_t e = 0; e < block.tags.size() && type.vertex_count > type.dimension + 1; ++e)
        elements_.push_back({&type, std::span(block.nodes).subspan(e * type.node_count, type.node_count)});
    }
    for (Element& element : elements_) {
      for (const Corners& face : faces_of(*element.type)) {
        if (face.size() == 4) quadrilaterals_[key_of(element, face)].elements.push_back(&element);
      }
    }
  }

  void run() {
    for (Element& element : elements_) {
      if (element.type->vertex_count == pyramid && !element.is_reached) cut_from(element);
    }
    std::vector<GmshMesh::Block> blocks;
    auto element = elements_.begin();
    for (const GmshMesh::Block& block : mesh_.blocks) {
      const GmshType& type = gmsh_type(block.type);
      if (type.vertex_count <= type.dimension + 1) {
        blocks.push_back(block);
        continue;
      }
      std::map<int, GmshMesh::Block> by_type;
      for (const std::size_t tag : block.tags) add_children(block, tag, *element++, by_type);
      for (auto& [number, each] : by_type) blocks.push_back(std::move(each));
    }
    mesh_.blocks = std::move(blocks);
    if (lost_count_ == 0) return;
    mesh_.warnings.push_back(
        fmt::format("the mesh has pyramids, and to match their halves {} hexahedra and wedges are cut into tetrahedra",
                    lost_count_));
  }

 private:
  struct Element {
    const GmshType* type = nullptr;
    std::span<const std::size_t> nodes;
    bool is_reached = false;
    bool to_tetrahedra = false;
    int column = -1;  // the pair of faces by which one passes through a hexahedron
  };
  struct Quadrilateral {
    std::vector<Element*> elements;
    std::optional<std::size_t> diagonal;  // one of its ends
  };
  using Key = std::array<std::size_t, 4>;

  static Key key_of(const Element& element, const Corners& face) {
    Key key{element.nodes[face[0]], element.nodes[face[1]], element.nodes[face[2]], element.nodes[face[3]]};
    std::ranges::sort(key);
    return key;
  }

  static int place_in(const Element& element, const Corners& face, std::size_t node) {
    return static_cast<int>(std::ranges::find(face, node, [&](int v) { return element.nodes[v]; }) - face.begin());
  }

  // Returns whether the cut gets to the end of its column.
  bool cut_column(Key start) {
    std::vector<std::pair<Key, std::size_t>> left{{start, start[0]}};
    while (!left.empty()) {
      const auto [key, end] = left.back();
      left.pop_back();
      Quadrilateral& face = quadrilaterals_.at(key);
      if (face.diagonal) continue;
      face.diagonal = end;
      for (Element* element : face.elements) {
        if (element->type->vertex_count <= pyramid) continue;
        if (element->type->vertex_count != hexahedron) return false;
        const std::vector<Corners>& faces = faces_of(*element->type);
        int entry = 0;
        while (key_of(*element, faces[entry]) != key) ++entry;
        if (element->column >= 0 && element->column != entry / 2) return false;
        element->column = entry / 2;
        const Corners& exit = faces[entry ^ 1];
        left.emplace_back(key_of(*element, exit), element->nodes[exit[place_in(*element, faces[entry], end)]]);
      }
    }
    return true;
  }

  void cut_from(Element& first) {
    std::vector<Element*> joined{&first};
    std::vector<Key> faces;
    first.is_reached = true;
    bool has_columns = true;
    for (std::size_t k = 0; k < joined.size(); ++k) {
      for (const Corners& face : faces_of(*joined[k]->type)) {
        if (face.size() < 4) continue;
        faces.push_back(key_of(*joined[k], face));
        if (joined[k]->type->vertex_count == pyramid) has_columns = has_columns && cut_column(faces.back());
        for (Element* other : quadrilaterals_.at(faces.back()).elements) {
          if (!std::exchange(other->is_reached, true)) joined.push_back(other);
        }
      }
    }
    if (has_columns) return;
    // If all diagonals pass through the lowest vertex, each cell is a cone from its own (Dompierre et al., 1999).
    for (const Key& key : faces) quadrilaterals_.at(key).diagonal = key[0];
    for (Element* element : joined) {
      element->to_tetrahedra = element->type->vertex_count > pyramid;
      lost_count_ += element->to_tetrahedra ? 1 : 0;
    }
  }

  // The places in a face of the corners of its triangles. There are none if it stays a quadrilateral.
  [[nodiscard]] std::vector<Corners> triangles_of(const Element& element, const Corners& face) const {
    if (face.size() == 3) return {{0, 1, 2}};
    const std::optional<std::size_t> end = quadrilaterals_.at(key_of(element, face)).diagonal;
    if (!end) return {};
    const int k = place_in(element, face, *end);
    return {{k, (k + 1) % 4, (k + 2) % 4}, {k, (k + 2) % 4, (k + 3) % 4}};
  }

  [[nodiscard]] std::vector<Corners> children_of(const Element& element) const {
    const std::vector<Corners>& faces = faces_of(*element.type);
    std::vector<Corners> children;
    const auto extend = [&](const Corners& face, const auto& more) {
      for (const Corners& places : triangles_of(element, face)) {
        children.push_back({face[places[0]], face[places[1]], face[places[2]]});
        for (const int corner : more(places)) children.back().push_back(corner);
      }
    };
    if (element.to_tetrahedra) {
      const auto vertices = element.nodes.first(element.type->vertex_count);
      const auto apex = static_cast<int>(std::ranges::min_element(vertices) - vertices.begin());
      for (const Corners& face : faces) {
        if (std::ranges::count(face, apex) == 0) extend(face, [&](const Corners& /*places*/) { return Corners{apex}; });
      }
    } else if (element.type->vertex_count <= pyramid) {
      extend(faces[0], [&](const Corners& /*places*/) { return Corners(element.type->vertex_count - 4, 4); });
    } else if (element.column >= 0) {
      const auto entry = static_cast<std::size_t>(element.column) * 2;
      const Corners& exit = faces[entry + 1];
      extend(faces[entry], [&](const Corners& at) { return Corners{exit[at[0]], exit[at[1]], exit[at[2]]}; });
    }
    return children;
  }

  void add_children(const GmshMesh::Block& parent, std::size_t tag, const Element& element,
                    std::map<int, GmshMesh::Block>& by_type) {
    const auto nodes_of_new = [&](int type) -> std::vector<std::size_t>& {
      GmshMesh::Block& block =
          by_type.try_emplace(type, GmshMesh::Block{type, parent.groups, {}, {}, parent.entity}).first->second;
      block.tags.push_back(tag);
      return block.nodes;
    };
    const std::vector<Corners> children = children_of(element);
    if (children.empty()) std::ranges::copy(element.nodes, std::back_inserter(nodes_of_new(parent.type)));
    for (const Corners& corners : children) {
      std::vector<std::size_t>& nodes = nodes_of_new(child_type(*element.type, corners, element.type->order));
      for (const int corner : corners) nodes.push_back(element.nodes[corner]);
      if (element.type->order == 1) continue;
      std::span<const double> weights =
          cached(std::pair(parent.type, corners), [&] { return weights_in(parent.type, corners); });
      for (; !weights.empty(); weights = weights.subspan(element.nodes.size()))
        nodes.push_back(add_node(element, tag, weights));
    }
  }

  // Only vertices join cells, so each child may have nodes of its own.
  std::size_t add_node(const Element& element, std::size_t tag, std::span<const double> weights) {
    const auto position_of = [&](std::size_t node) {
      const auto found = points_.find(node);
      if (found == points_.end())
        throw InputError(fmt::format("is broken: element {} has the node {}, which is not listed", tag, node));
      const double* x = &mesh_.coordinates[3 * found->second];
      return Vec3{x[0], x[1], x[2]};
    };
    const Vec3 origin = position_of(element.nodes[0]);
    Vec3 position = origin;
    for (std::size_t n = 0; n < element.nodes.size(); ++n)
      position += weights[n] * (position_of(element.nodes[n]) - origin);
    mesh_.coordinates.insert(mesh_.coordinates.end(), position.begin(), position.end());
    return mesh_.node_tags.emplace_back(++last_tag_);
  }

  GmshMesh& mesh_;
  std::unordered_map<std::size_t, std::size_t> points_;  // by tag
  std::size_t last_tag_ = 0;
  std::vector<Element> elements_;  // those that have quadrilaterals, block by block
  std::map<Key, Quadrilateral> quadrilaterals_;
  int lost_count_ = 0;
};

}  // namespace

void split_pyramids(GmshMesh& mesh) {
  const auto has_pyramids = [](const GmshMesh::Block& block) {
    return gmsh_type(block.type).vertex_count == pyramid && !block.tags.empty();
  };
  if (!mesh.node_tags.empty() && std::ranges::any_of(mesh.blocks, has_pyramids)) Splitter(mesh).run();
}

}  // namespace hangfem
