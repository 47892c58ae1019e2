#pragma once

#include <span>
#include <vector>

#include "base/lists.h"
#include "base/petsc.h"
#include "mg/cholesky/dissection.h"

namespace hangfem {

/// The arrays of a sequential AIJ matrix, which must outlive this.
struct SequentialRows {
  explicit SequentialRows(Mat matrix);

  [[nodiscard]] std::span<const PetscInt> columns_of(PetscInt row) const {
    return {columns + starts[row], columns + starts[row + 1]};
  }

  PetscInt size = 0;
  const PetscInt* starts = nullptr;
  const PetscInt* columns = nullptr;
  double* values = nullptr;
};

/// The graph of a symmetric matrix. A node is a run of rows that have the same pattern.
struct Graph {
  explicit Graph(const SequentialRows& matrix);

  [[nodiscard]] int size() const { return static_cast<int>(first_rows.size()) - 1; }
  [[nodiscard]] int rows_of(int node) const { return first_rows[node + 1] - first_rows[node]; }

  std::vector<int> first_rows;  ///< by node, and then the number of rows
  Lists<int> neighbours;        ///< by node, in ascending order
};

/// For the rows and the columns of a sequential matrix. A PETSc without SuiteSparse gives a nested dissection instead.
Owned<IS, ISDestroy> minimum_degree_order(Mat matrix);

/// The nodes in an order of elimination that makes little fill: those inside trees by their stages, and then the others
/// by minimum degree.
std::vector<int> elimination_order(const Graph& graph, const Dissection& dissection);

}  // namespace hangfem
