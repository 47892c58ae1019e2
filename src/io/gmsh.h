#pragma once

#include <mpi.h>

#include <filesystem>
#include <functional>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "base/formula.h"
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
  /// Further groups: the boundary faces at all of whose vertices a formula is not 0.
  std::vector<std::pair<std::string, Formula>> named_faces = {};
  bool is_periodic = false;  ///< whether the caller will join sides, so that links in the file need no warning
  // For a model.
  bool follows_model = true;
  std::optional<double> cell_size = {};                      ///< the greatest, after scaling
  std::vector<std::pair<std::string, double>> numbers = {};  ///< for a script's constants
  /// Whether a face of a CAD file is to be a group of that name. Unless this is given, all are.
  std::function<bool(const std::string&)> wants_face = {};

  [[nodiscard]] bool is_script() const;
  [[nodiscard]] bool is_cad() const;
  /// Whether it is a mesh in another program's format, which the SDK reads.
  [[nodiscard]] bool is_foreign() const;
};

/// Reads a mesh file, or meshes a .geo script or a CAD file. Throws an InputError. Collective.
MeshData read_gmsh(MPI_Comm comm, const MeshSource& source);

/// The unrefined forest of that mesh, after a warning for each of its defects. Collective.
Forest read_forest(MPI_Comm comm, const MeshSource& source);

}  // namespace hangfem
