#pragma once

#include <filesystem>
#include <string_view>

#include "io/gmsh_mesh.h"

namespace hangfem {

/// The nodes and elements of an input deck of Abaqus or CalculiX, with its parts placed as its instances say. Its sets
/// of elements and its surfaces are groups. A set of nodes is the group of the faces that it fills, or else of such
/// edges, or of its vertices. All other keywords are passed over. `file` is where it includes other files from. Throws
/// an InputError whose message continues a sentence that begins with the mesh's name.
GmshMesh parse_inp(std::string_view content, const std::filesystem::path& file);

}  // namespace hangfem
