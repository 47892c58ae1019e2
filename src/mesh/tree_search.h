#pragma once

// Finding coarse cells by position.

#include <optional>

#include "mesh/coarse_mesh.h"

namespace hangfem {

/// Where a position is in the coarse mesh. One just outside, as on a curve that the mesh only approximates, moves onto
/// the boundary.
std::optional<Place> locate(const CoarseMesh& mesh, const Vec3& position);

struct NearestPoint {
  Vec3 xi{};
  double distance = 0;  ///< as a share of the cell; 0 to rounding if the position is inside
};

/// The point of a cell that is nearest to a position.
NearestPoint nearest_in(const CellMap& map, Shape shape, const Vec3& position);

}  // namespace hangfem
