#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "mesh/shape.h"

namespace hangfem {

/// A coarse mesh as a file describes it.
struct MeshData {
  struct Element {
    Shape shape{};
    int first_node = 0;  ///< in `nodes`
    int node_count = 0;
    std::int64_t tag = 0;  ///< its number in the file
  };

  /// The points at the corners of a side of a cell, and then −1.
  using Face = std::array<int, 4>;

  /// A physical group: of cells, or else of faces, edges or points, which all go by their corners.
  struct Group {
    int number = 0;
    std::string name;
    std::vector<int> cells;  ///< in `elements`
    std::vector<Face> faces;
  };

  /// A node of any order inside an edge, a face or an element, which moves it by an offset; see bends.h.
  struct Bend {
    int origin = 0;                       ///< a vertex of that part
    std::array<int, 3> ends{-1, -1, -1};  ///< its neighbours there
    std::array<std::uint8_t, 3> steps{};  ///< towards each of those, out of `order`
    std::uint8_t order = 0;
    bool follows_model = false;  ///< or else a node of the file
    Vec3 offset{};
  };

  std::vector<Vec3> points;
  std::vector<int> nodes;  ///< indices of points, for each element in the order of `geometry_nodes`
  std::vector<Element> elements;
  std::vector<Group> groups;
  std::vector<Bend> bends;            ///< by ascending origin
  std::vector<std::string> warnings;  ///< about what the file has, and this lacks
  bool follows_model = false;
  bool periodic = false;      ///< whether the file links some of its sides
  bool axisymmetric = false;  ///< whether it is the section of a body around the y axis
  bool keep_order = false;    ///< of the elements and their vertices, even if another is better

  void add(Shape shape, std::span<const int> element_nodes, std::int64_t tag);
  [[nodiscard]] std::span<const int> nodes_of(const Element& element) const {
    return std::span(nodes).subspan(element.first_node, element.node_count);
  }
  /// Renumbers an element so that its vertex v is the one that was vertices[v]. That must be a symmetry of the shape.
  void reorient(const Element& element, std::span<const int> vertices);
};

/// Where an element's nodes are in its shape, with size 2: the vertices, the middles of the edges, then the others.
/// Elements of order 1 have the first part, and incomplete ones of order 2 the first two.
const std::vector<Point>& geometry_nodes(Shape shape);

}  // namespace hangfem
