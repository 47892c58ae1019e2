#include "mg/cholesky/dissection.h"

#include <bit>

#include "constraint/dof_map.h"

namespace hangfem {

// A pair of triangles is cut as the square that it makes, which has the shorter border.
Dissection dissect(const DofMap& dofs) {
  const CoarseMesh& mesh = dofs.nodes().mesh();
  if (mesh.dimension() != 2 || rank_count(dofs.comm()) > 1) return {};
  const auto stage_of = [](std::int64_t coordinate) {
    constexpr std::int64_t odd_part = tree_size >> std::countr_zero(std::uint64_t{tree_size});
    const bool is_on_line = coordinate % odd_part == 0 && coordinate % tree_size != 0;
    return is_on_line ? 2 * std::countr_zero(static_cast<std::uint64_t>(coordinate)) : 0;
  };
  Dissection result{std::vector<Dissection::Row>(dofs.size())};
  dofs.nodes().for_each_node([&](int node, const Place& place) {
    const FacetSet facets = table(mesh.root(place.tree).shape).facets_at(place.point, tree_size);
    if (node >= dofs.owned_nodes() || (facets & ~mesh.boundary_facets(place.tree)) != 0) return;
    std::fill_n(&result.rows[static_cast<std::size_t>(node) * dofs.components()], dofs.components(),
                Dissection::Row{place.tree, std::max(stage_of(place.point[0]) + 1, stage_of(place.point[1]))});
  });
  return result;
}

}  // namespace hangfem
