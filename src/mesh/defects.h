#pragma once

#include <string>
#include <vector>

#include "mesh/coarse_mesh.h"

namespace hangfem {

/// What makes a mesh stand for another body than its user thinks, as one warning for each kind: cells that are folded
/// over, more than two cells on a face, parts that overlap or touch without being joined, and faces of a group that
/// are no side of a cell. Not collective.
std::vector<std::string> find_defects(const CoarseMesh& mesh);

/// That warning for a group, which must have such faces.
std::string describe_strays(const Group& group, int mesh_dimension);

}  // namespace hangfem
