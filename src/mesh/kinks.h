#pragma once

#include <optional>

#include "mesh/forest.h"

namespace hangfem {

/// Where the cells are far finer at a kink of a curved boundary than in the middle of the faces beside it, if anywhere.
/// Such a kink is a singularity of the mesh, and not of the body. Collective.
std::optional<Vec3> overrefined_kink(const Forest& forest);

}  // namespace hangfem
