#pragma once

#include <array>

#include "base/range.h"
#include "mesh/coarse_mesh.h"

namespace hangfem {

/// Of a part of the coarse mesh. Sizes and centres are weighed by CoarseMesh::turn.
struct Extent {
  double size = 0;  ///< its volume, area or length, or its number of points
  Vec3 moment{};
  std::array<Range, 3> box;

  [[nodiscard]] Vec3 centre() const { return 1 / size * moment; }
  void add(const Vec3& position, double weight);
};

/// A face inside the domain counts once.
Extent extent_of(const CoarseMesh& mesh, const FacetMask& facets);
/// The trees must be the file's cells, unless it is a group of faces.
Extent extent_of(const CoarseMesh& mesh, const Group& group);

}  // namespace hangfem
