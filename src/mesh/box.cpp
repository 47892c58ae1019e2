#include "mesh/box.h"

namespace hangfem {

MeshData unit_box(std::array<int, 3> cells) {
  constexpr std::array names{"left", "right", "bottom", "top", "back", "front"};
  const Shape shape = cells[2] > 0 ? Shape::hexahedron : Shape::quadrilateral;
  const std::vector<Point>& corners = table(shape).vertices;
  const std::array<int, 3> strides{1, cells[0] + 1, (cells[0] + 1) * (cells[1] + 1)};
  MeshData data;
  for (int side = 0; side < 2 * dimension_of(shape); ++side) data.groups.push_back({side + 1, names.at(side), {}, {}});

  for (int point = 0; point < strides[2] * (cells[2] + 1); ++point) {
    Vec3& position = data.points.emplace_back();
    std::array<int, 3> index{};
    bool starts_cell = true;
    for (int a = 0; a < dimension_of(shape); ++a) {
      index[a] = point / strides[a] % (cells[a] + 1);
      position[a] = static_cast<double>(index[a]) / cells[a] - 0.5;
      starts_cell = starts_cell && index[a] < cells[a];
    }
    if (!starts_cell) continue;
    std::vector<int> nodes;
    nodes.reserve(corners.size());
    for (const Point& c : corners)
      nodes.push_back(point + static_cast<int>(c[0] + c[1] * strides[1] + c[2] * strides[2]));
    data.add(shape, nodes, std::ssize(data.elements) + 1);
    for (int side = 0; side < std::ssize(data.groups); ++side) {
      if (index[side / 2] != side % 2 * (cells[side / 2] - 1)) continue;
      MeshData::Face& face = data.groups[side].faces.emplace_back(MeshData::Face{-1, -1, -1, -1});
      for (std::size_t v = 0, count = 0; v < corners.size(); ++v) {
        if (corners[v][side / 2] == side % 2) face.at(count++) = nodes[v];
      }
    }
  }
  return data;
}

}  // namespace hangfem
