#pragma once

#include <mpi.h>

#include <filesystem>

#include "mesh/forest.h"
#include "mesh/mesh_data.h"

namespace hangfem {

struct MeshSource {
  std::filesystem::path file;
  double scale = 1;
  bool keep_order = false;

  static MeshSource from_options();
};

/// Reads a .msh file, or runs a .geo script and meshes it. Throws an InputError. Collective.
MeshData read_gmsh(MPI_Comm comm, const MeshSource& source);

/// For programs: the unrefined forest of -mesh. Warns if parts touch without sharing nodes. Collective.
Forest forest_from_options(MPI_Comm comm);

}  // namespace hangfem
