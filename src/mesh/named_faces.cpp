#include "mesh/named_faces.h"

#include <fmt/core.h>

#include <algorithm>
#include <functional>
#include <map>
#include <optional>

#include "base/error.h"
#include "base/text_file.h"

namespace hangfem {

void name_faces(const std::string& name, const Formula& where, MeshData& data) {
  std::vector<std::optional<bool>> chosen(data.points.size());
  const auto is_chosen = [&](int point) {
    std::optional<bool>& own = chosen[point];
    return own ? *own : own.emplace(where(data.points[point]) != 0);
  };
  std::map<MeshData::Face, int> cells;  // at each face, whose corners descend
  for (const MeshData::Element& element : data.elements) {
    const ShapeTable& shape = table(element.shape);
    for (std::size_t facet = 0; facet < shape.facets.size(); ++facet) {
      MeshData::Face face{-1, -1, -1, -1};
      for (int count = 0; const ShapeTable::Corner& corner : shape.corners[1U << facet])
        face[count++] = data.nodes_of(element)[corner.vertex];
      std::ranges::sort(face, std::greater());
      if (std::ranges::all_of(face, [&](int point) { return point < 0 || is_chosen(point); })) ++cells[face];
    }
  }
  MeshData::Group group{1, name, {}, {}};
  for (const auto& [face, count] : cells) {
    if (count == 1) group.faces.push_back(face);
  }
  if (group.faces.empty()) {
    throw InputError(fmt::format(
        "{} holds on no face of the boundary; allow for rounding, as in abs(z-10)<1e-6, and see -list_groups",
        where.name()));
  }
  for (const MeshData::Group& other : data.groups) {
    if (other.cells.empty() && lower_case(other.name) == name)
      throw InputError(fmt::format("{}: the mesh has a group called '{}' already", where.name(), other.name));
    group.number = std::max(group.number, other.number + 1);
  }
  data.groups.push_back(std::move(group));
}

}  // namespace hangfem
