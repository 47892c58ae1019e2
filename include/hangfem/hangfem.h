#pragma once

// The library: refined meshes, their continuous spaces, and multigrid on them. The caller starts and ends MPI and
// PETSc, and these objects must end before those do. Bad input throws an InputError; other failures throw a
// std::runtime_error. Everything that is not a plain query is collective.

#include <petscksp.h>

#include <array>
#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "hangfem/error.h"

namespace hangfem {

using Position = std::array<double, 3>;

/// A Gmsh mesh, refined without balancing and spread over the ranks. Copies are cheap and independent.
class Mesh {
 public:
  /// Reads a .msh file, or runs and meshes a .geo script.
  Mesh(MPI_Comm comm, const std::string& file);

  void refine_uniformly(int times = 1);
  /// Splits each cell for which `wanted` holds, given the mean of its vertices and its level.
  void refine(const std::function<bool(const Position& centre, int level)>& wanted);

  [[nodiscard]] int dimension() const;
  /// Over all ranks.
  [[nodiscard]] std::int64_t cell_count() const;

 private:
  friend class Spaces;
  friend class Solution;
  struct Data;
  std::shared_ptr<const Data> data_;
};

/// A quadrature point of a cell, with the cell's shape functions there.
struct ShapeValues {
  Position position{};
  double weight = 0;  ///< the volume that it stands for
  std::vector<double> values;
  std::vector<Position> gradients;
};

/// The continuous Lagrange spaces on a mesh and on its coarser levels.
///
/// A matrix A and a load f are assembled cell by cell on the *nodes*, as if none of them hung. The system for the
/// *unknowns* is then R̂AR̂ᵀ x = R̂(f − A g), where g is `boundary_values`, and the solution at the nodes is R̂ᵀx + g.
class Spaces {
 public:
  /// Functions vanish on the whole boundary.
  Spaces(const Mesh& mesh, int degree);
  /// Functions vanish on these physical groups of faces only.
  Spaces(const Mesh& mesh, int degree, const std::vector<std::string>& dirichlet_groups);

  /// Level 0 is the coarsest that has unknowns, and the last is the mesh itself.
  [[nodiscard]] int level_count() const;
  /// R̂, with a row for each unknown and a column for each node. This object owns it.
  [[nodiscard]] Mat constraints() const;
  /// Q̂, from the unknowns of `level` − 1 to those of `level`. This object owns it.
  [[nodiscard]] Mat prolongation(int level) const;

  /// An empty AIJ matrix on the nodes, with room for each cell's entries. The caller destroys it.
  [[nodiscard]] Mat create_matrix() const;
  /// Visits this rank's cells, with their nodes' global numbers. The rule is exact for products of shape functions.
  void for_each_cell(const std::function<void(const std::vector<PetscInt>& nodes,
                                              const std::vector<ShapeValues>& points)>& visit) const;
  /// Sets `at_nodes` to g: `value` at the Dirichlet nodes, zero at the unknowns, and continuous.
  void boundary_values(const std::function<double(const Position&)>& value, Vec at_nodes) const;

  /// Makes `pc` a V-cycle for its matrix, which must be symmetric, positive definite and on the unknowns. The options
  /// -smoother* and -ssc_* choose the smoother, with the prefix of `pc`. Call it again when the matrix
  /// changes, and before KSPSetFromOptions. This object must outlive `pc`.
  void use_multigrid(PC pc) const;

  /// Writes a function on the nodes for ParaView: FILE.vtu, or FILE.pvtu and pieces on several ranks.
  void write_vtk(const std::string& file, const std::string& name, Vec at_nodes) const;

 private:
  struct Data;
  std::shared_ptr<Data> data_;
};

}  // namespace hangfem
