#include "mg/smoothers/subspaces/vanka_patches.h"

#include <algorithm>

#include "constraint/cell_assembly.h"

namespace hangfem {
namespace {

struct Membership {
  int vertex = 0;  // its number among the pressure's nodes
  PetscInt unknown = 0;
};

// Visits the unknowns that are nodes of a cell, except on the facets that lie away from one of its vertices.
template <class Visit>
void for_each_unknown_near(const FunctionSpace& space, int cell, FacetSet vertex, const Visit& visit) {
  const Shape shape = space.cells()[cell].shape;
  for (int field = 0; field < space.field_count(); ++field) {
    const Element& nodal = element(shape, space.field(field).basis.basis);
    for (int i = 0; i < nodal.node_count(); ++i) {
      const int node = space.cell_nodes(field, cell)[i];
      if (node >= space.dofs(field).first_hanging_node()) continue;
      if ((table(shape).facets_at(nodal.nodes()[i], nodal.degree()) & ~vertex) != 0) continue;
      for (const FunctionSpace::Share& share : space.shares(field, node)) {
        for (int c = 0; c < space.field(field).components; ++c) visit(share.unknown + c);
      }
    }
  }
}

// A vertex belongs to the owner of its pressure. One that hangs has none, and stays with its cells.
Lists<PetscInt> vertex_stars(const FunctionSpace& space, int pressure) {
  const DofMap& vertices = space.dofs(pressure);
  ByRank<Membership> lists(rank_count(space.comm()));
  const int own_rank = rank_in(space.comm());
  for (int cell = 0; cell < std::ssize(space.cells()); ++cell) {
    const Element& nodal = element(space.cells()[cell].shape, vertices.nodes().basis());
    const ShapeTable& shape = table(nodal.shape());
    for (int i = 0; i < nodal.node_count(); ++i) {
      const FacetSet facets = shape.facets_at(nodal.nodes()[i], nodal.degree());
      if (std::ranges::find(shape.vertex_facets, facets) == shape.vertex_facets.end()) continue;
      int vertex = space.cell_nodes(pressure, cell)[i];
      int rank = own_rank;
      if (vertex < vertices.first_hanging_node()) {
        const PetscInt entry = space.shares(pressure, vertex)[0].unknown;
        rank = owner_of(space.rank_starts(), entry);
        vertex = static_cast<int>(entry - space.first_entry_on(rank, pressure));
      }
      for_each_unknown_near(space, cell, facets, [&](PetscInt unknown) { lists[rank].push_back({vertex, unknown}); });
    }
  }
  const std::vector<Membership> members = joined(exchange(space.comm(), std::move(lists)));
  return Lists<PetscInt>::grouped(vertices.nodes().count(), [&](const auto& add) {
    for (const auto& [vertex, unknown] : members) add(vertex, unknown);
  });
}

}  // namespace

Lists<PetscInt> vanka_patches(const FunctionSpace& space, int pressure) {
  if (!space.field(pressure).basis.continuous) return cell_unknowns(space);
  const Lists<PetscInt> stars = vertex_stars(space, pressure);
  Lists<PetscInt> patches;
  for (int vertex = 0; vertex < stars.size(); ++vertex) {
    std::vector<PetscInt> patch(stars[vertex].begin(), stars[vertex].end());
    sort_unique(patch);
    if (!patch.empty()) patches.append(patch);
  }
  return patches;
}

}  // namespace hangfem
