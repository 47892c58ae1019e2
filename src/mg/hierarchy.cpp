#include "mg/hierarchy.h"

#include <algorithm>

#include "mesh/refinement.h"

namespace hangfem {

std::vector<Forest> nested_meshes(const Forest& finest, HierarchyKind kind, int uniform_levels) {
  const bool by_steps = kind == HierarchyKind::refinement;
  std::vector<Forest> meshes{finest};
  while (meshes.back().finest_level() > (by_steps ? uniform_levels : 0)) {
    Coarsening step = by_steps ? coarsen_finest(meshes.back()) : coarsen_everywhere(meshes.back());
    meshes.back() = std::move(step.fine);
    meshes.push_back(std::move(step.coarse));
  }
  std::reverse(meshes.begin(), meshes.end());
  return meshes;
}

Hierarchy::Hierarchy(Forest finest, Basis basis, FacetMask dirichlet) : dirichlet_(std::move(dirichlet)) {
  spaces_.emplace_back(std::move(finest), basis, dirichlet_);
}

Hierarchy::Hierarchy(const std::vector<Forest>& meshes, Basis basis, FacetMask dirichlet)
    : Hierarchy(meshes.back(), basis, std::move(dirichlet)) {
  std::for_each(meshes.rbegin() + 1, meshes.rend(), [&](const Forest& mesh) { add_coarser(mesh, basis); });
}

void Hierarchy::add_coarser(Forest mesh, Basis basis) {
  spaces_.emplace_front(std::move(mesh), basis, dirichlet_);
  prolongations_.emplace_front(spaces_[0], spaces_[1]);
}

void Hierarchy::drop_coarsest() {
  prolongations_.pop_front();
  spaces_.pop_front();
}

}  // namespace hangfem
