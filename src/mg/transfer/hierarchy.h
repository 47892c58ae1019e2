#pragma once

#include <deque>
#include <vector>

#include "constraint/dof_layout.h"
#include "constraint/prolongation.h"

namespace hangfem {

enum class HierarchyKind : std::uint8_t {
  coarsening,  ///< coarsens everywhere at once, so a cycle costs O(N) however local the refinement
  refinement   ///< level k is the mesh after refinement step k
};

/// Nested meshes that end with `finest`, coarsest first. The `refinement` kind starts from the mesh that was refined
/// uniformly `uniform_levels` times, and the other from the coarse mesh, or from the first that a large coarse mesh
/// dominates. Collective.
std::vector<Forest> nested_meshes(const Forest& finest, HierarchyKind kind, int uniform_levels);

/// Nested spaces, coarsest first, and the prolongations between them.
class Hierarchy {
 public:
  /// The mesh is the last of `nested_meshes`, or any forest if no coarser level will follow. Collective.
  Hierarchy(Forest finest, Basis basis, FacetMask dirichlet);
  /// One space on each of `nested_meshes`. Collective.
  Hierarchy(const std::vector<Forest>& meshes, Basis basis, FacetMask dirichlet);

  /// Puts a level below the coarsest: the next of `nested_meshes`, or the same mesh with a lower degree. Collective.
  void add_coarser(Forest mesh, Basis basis);
  void drop_coarsest();

  [[nodiscard]] int size() const { return static_cast<int>(spaces_.size()); }
  [[nodiscard]] const Space& space(int level) const { return spaces_[level]; }
  [[nodiscard]] const Space& finest() const { return spaces_.back(); }
  [[nodiscard]] std::vector<DofLayout> layouts() const { return {spaces_.begin(), spaces_.end()}; }
  /// From the level below to `level`.
  [[nodiscard]] const Prolongation& prolongation(int level) const { return prolongations_[level - 1]; }

 private:
  FacetMask dirichlet_;
  std::deque<Space> spaces_;  // Others refer to them, and a deque never moves them.
  std::deque<Prolongation> prolongations_;
};

}  // namespace hangfem
