#include "mesh/sides.h"

#include <bit>

namespace hangfem {
namespace {

void descend(const CoarseMesh& mesh, const Cell& cell, FacetSet wanted,
             const std::function<void(const Cell&, int)>& visit) {
  bool touches = false;
  for (int facet = 0; facet < std::ssize(table(cell.shape).facets); ++facet) {
    const std::optional<int> of_tree = tree_facet(cell, facet);
    if (!of_tree || (wanted >> *of_tree & 1U) == 0) continue;
    touches = true;
    if (mesh.level(cell) == 0) visit(cell, facet);
  }
  for (int c = 0; c < child_count(cell.shape) && touches && mesh.level(cell) < 0; ++c)
    descend(mesh, cell.child(c), wanted, visit);
}

}  // namespace

Vec3 area_vector(const Frame& jacobian, Shape shape, int facet) {
  const auto [x, y, z] = table(shape).facets[facet].normal;
  return -std::abs(determinant(jacobian)) * (dual(jacobian) * to_reference({x, y, z}, 1));
}

std::optional<int> tree_facet(const Cell& cell, int facet) {
  const Point centre = cell.to_tree(facet_centre(cell.shape, facet), facet_centre_size);
  const FacetSet facets = table(cell.shape).facets_at(centre, tree_size);
  return facets != 0 ? std::optional(std::countr_zero(facets)) : std::nullopt;
}

void for_each_file_side(const CoarseMesh& mesh, const FacetMask& facets,
                        const std::function<void(const Cell&, int)>& visit) {
  for (int tree = 0; tree < mesh.tree_count(); ++tree) {
    if (facets[tree] != 0) descend(mesh, mesh.root(tree), facets[tree], visit);
  }
}

}  // namespace hangfem
