#pragma once

#include <vector>

#include "mesh/coarse_mesh.h"

namespace hangfem {

/// The points of -probe. Throws an InputError for one that is outside the mesh.
std::vector<Place> probes_from_options(const CoarseMesh& mesh);

}  // namespace hangfem
