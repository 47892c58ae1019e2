#pragma once

#include <optional>
#include <vector>

#include "mesh/coarse_mesh.h"

namespace hangfem {

/// For each tree of a mesh, the tree of another that has the same vertices, however they are numbered. Nothing unless
/// the two have the same cells. Neither may have blocks.
std::optional<std::vector<int>> matching_trees(const CoarseMesh& mesh, const CoarseMesh& other);

}  // namespace hangfem
