#pragma once

#include <functional>
#include <vector>

#include "mesh/coarse_mesh.h"

namespace hangfem {

/// The least that two trees must share to be connected.
enum class Joint : std::uint8_t { vertex, face };

/// The trees of each connected part of the mesh in which no tree `is_held`.
std::vector<std::vector<int>> loose_parts(const CoarseMesh& mesh, Joint joint, const std::function<bool(int)>& is_held);

}  // namespace hangfem
