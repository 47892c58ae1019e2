#pragma once

// A mesh in Gmsh's terms, from a file or from a script. The SDK must be running. Everything throws an InputError whose
// message continues a sentence that begins with the mesh's name.

#include <map>
#include <string>
#include <vector>

#include "mesh/mesh_data.h"

namespace hangfem {

/// What the SDK knows of one of its types of element.
struct GmshType {
  std::string name;
  int dimension = 0;
  int order = 0;
  int node_count = 0;
  int vertex_count = 0;
  std::vector<double> coordinates;  ///< in the reference element, [node][dimension]
};

const GmshType& gmsh_type(int number);

struct GmshMesh {
  /// Elements of one type that are in the same physical groups.
  struct Block {
    int type = 0;
    std::vector<int> groups;
    std::vector<std::size_t> tags = {};
    std::vector<std::size_t> nodes = {};  ///< their tags, [element][node]
    int entity = 0;                       ///< of a model
  };

  std::vector<std::size_t> node_tags;
  std::vector<double> coordinates;  ///< [node][3]
  std::vector<Block> blocks;
  std::map<std::pair<int, int>, std::string> group_names;  ///< by dimension and number
  std::vector<std::string> warnings;
  bool periodic = false;
  bool has_volumes = false;  ///< in its model, with cells or not
};

/// The elements of the highest dimension as cells, with the groups of those and of their faces, edges and vertices. It
/// splits the pyramids of `mesh` first. The points are its nodes.
MeshData to_mesh_data(GmshMesh& mesh);

}  // namespace hangfem
