#pragma once

// The sides of cells.

#include <functional>
#include <optional>

#include "mesh/coarse_mesh.h"

namespace hangfem {

/// The outward normal of a facet, as long as the ratio of its area to that in the shape.
Vec3 area_vector(const Frame& jacobian, Shape shape, int facet);

/// The facet of its tree that a cell's facet lies on, if any.
std::optional<int> tree_facet(const Cell& cell, int facet);

/// Visits the sides of the file's cells that make up some facets of the trees.
void for_each_file_side(const CoarseMesh& mesh, const FacetMask& facets,
                        const std::function<void(const Cell&, int facet)>& visit);

}  // namespace hangfem
