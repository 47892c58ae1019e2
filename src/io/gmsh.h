#pragma once

#include <mpi.h>

#include <filesystem>

#include "mesh/forest.h"
#include "mesh/mesh_data.h"

namespace hangfem {

/// That of the SDK which this was built on.
std::string gmsh_version();

struct MeshSource {
  std::filesystem::path file;
  double scale = 1;
  bool keep_order = false;
  bool axisymmetric = false;
};

/// Reads a .msh file, or runs a .geo script and meshes it. Throws an InputError. Collective.
MeshData read_gmsh(MPI_Comm comm, const MeshSource& source);

/// The unrefined forest of that mesh, after a warning for each of its defects. Collective.
Forest read_forest(MPI_Comm comm, const MeshSource& source);

}  // namespace hangfem
