#include "fem/operator/extent.h"

#include "fem/element/quadrature.h"
#include "fem/operator/wires.h"
#include "mesh/sides.h"

namespace hangfem {

void Extent::add(const Vec3& position, double weight) {
  size += weight;
  moment += weight * position;
  for (int a = 0; a < 3; ++a) box[a].add(position[a]);
}

Extent extent_of(const CoarseMesh& mesh, const FacetMask& facets) {
  Extent extent;
  for_each_file_side(mesh, facets, [&](const Cell& cell, int facet) {
    const CellMap map = mesh.map(cell);
    const double share = (mesh.boundary_facets(cell.tree()) >> tree_facet(cell, facet).value() & 1U) != 0 ? 1 : 0.5;
    for (const auto& [xi, weight] :
         facet_tabulation(element(cell.shape, {map.affine() ? 1 : max_degree}), facet).points) {
      const Vec3 position = map.position(xi);
      extent.add(position,
                 share * weight * norm(area_vector(map.jacobian(xi), cell.shape, facet)) * mesh.turn(position));
    }
    for (const Point& corner : table(cell.shape).facet_corners[facet])
      extent.add(map.position(to_reference(corner, 1)), 0);
  });
  return extent;
}

Extent extent_of(const CoarseMesh& mesh, const Group& group) {
  Extent extent = extent_of(mesh, mesh.facets_of(group));
  for (const int tree : group.trees) {
    const CellMap map = mesh.map(mesh.root(tree));
    for (const auto& [xi, weight] : tabulation(element(mesh.root(tree).shape, {map.affine() ? 1 : 3})).points)
      extent.add(map.position(xi), weight * std::abs(determinant(map.jacobian(xi))) * mesh.turn(map.position(xi)));
    for (const int node : mesh.nodes(tree)) extent.add(mesh.points()[node], 0);
  }
  for_each_wire_point(mesh, group.wire, [&](const Vec3& position, double weight) { extent.add(position, weight); });
  for (const std::array<int, 2>& part : group.wire) extent.add(mesh.points()[part[0]], 0);
  return extent;
}

}  // namespace hangfem
