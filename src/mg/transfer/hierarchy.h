#pragma once

#include <deque>
#include <vector>

#include "constraint/transfer.h"

namespace hangfem {

enum class HierarchyKind : std::uint8_t {
  coarsening,  ///< coarsens everywhere at once, so a cycle costs O(N) however local the refinement
  refinement   ///< level k is the mesh after refinement step k
};

/// Nested meshes that end with `finest`, coarsest first. The `refinement` kind starts from the mesh that was refined
/// uniformly `uniform_levels` times, and the other from the coarse mesh, or from the first that a large coarse mesh
/// dominates. Collective.
std::vector<Forest> nested_meshes(const Forest& finest, HierarchyKind kind, int uniform_levels);

/// Nested spaces, coarsest first, and the transfers between them.
class Hierarchy {
 public:
  /// The mesh is the last of `nested_meshes`, or any forest if no coarser level will follow. Collective.
  Hierarchy(const Forest& finest, std::vector<Field> fields) { spaces_.emplace_back(finest, std::move(fields)); }
  /// One space on each of `nested_meshes`. Collective.
  Hierarchy(const std::vector<Forest>& meshes, const std::vector<Field>& fields);

  /// Puts a level below the coarsest: the next of `nested_meshes`, or the same mesh with a lower `degree`. Collective.
  void add_coarser(const Forest& mesh, std::optional<int> degree = std::nullopt);
  /// Drops the coarsest levels that have no unknowns, but leaves one.
  void drop_empty_levels();

  [[nodiscard]] int size() const { return static_cast<int>(spaces_.size()); }
  [[nodiscard]] const FunctionSpace& space(int level) const { return spaces_[level]; }
  [[nodiscard]] const FunctionSpace& finest() const { return spaces_.back(); }
  /// From the level below to `level`.
  [[nodiscard]] const Transfer& transfer(int level) const { return transfers_[level - 1]; }

 private:
  std::deque<FunctionSpace> spaces_;  // Others refer to them, and a deque never moves them.
  std::deque<Transfer> transfers_;
};

}  // namespace hangfem
