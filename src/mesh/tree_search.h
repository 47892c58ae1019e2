#pragma once

// Finding coarse cells by position.

#include <optional>

#include "mesh/coarse_mesh.h"

namespace hangfem {

/// Where a position is in the coarse mesh. One just outside, as on a curve that the mesh only approximates, moves onto
/// the boundary.
std::optional<Place> locate(const CoarseMesh& mesh, const Vec3& position);

/// A place where the boundary lies against another cell, as when two parts touch but share no nodes.
std::optional<Vec3> unjoined_contact(const CoarseMesh& mesh);

}  // namespace hangfem
