#pragma once

#include <string>

#include "base/formula.h"
#include "mesh/mesh_data.h"

namespace hangfem {

/// Adds a group of the boundary faces at all of whose vertices a formula is not 0. Throws an InputError if there are
/// none, or if a group of faces has that name already.
void name_faces(const std::string& name, const Formula& where, MeshData& data);

}  // namespace hangfem
