#pragma once

// Sizes that are exact for affine cells, and near enough for choices and scales on curved ones.

#include "base/range.h"
#include "mesh/coarse_mesh.h"

namespace hangfem {

/// In two dimensions, the area.
double rough_volume(const CoarseMesh& mesh, const Cell& cell);
/// In two dimensions, the length.
double rough_area(const CoarseMesh& mesh, const Cell& cell, int facet);

/// The range of each coordinate. A curved cell is sampled with that many steps along its edges.
std::array<Range, 3> bounding_box(const CoarseMesh& mesh, const Cell& cell, int steps = 2);
std::array<Range, 3> bounding_box(const CoarseMesh& mesh, int steps = 1);
inline double diagonal(const std::array<Range, 3>& box) {
  return std::hypot(box[0].width(), box[1].width(), box[2].width());
}

}  // namespace hangfem
