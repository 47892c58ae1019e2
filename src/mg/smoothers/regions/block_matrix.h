#pragma once

#include "base/sparse_rows.h"

namespace hangfem {

/// A small symmetric positive definite matrix by rows, or a map between two.
using BlockMatrix = SparseRows<int>;

/// A step of classical algebraic multigrid.
struct CoarserBlock {
  BlockMatrix interpolation;
  BlockMatrix matrix;  ///< the Galerkin product
};

CoarserBlock coarsen(const BlockMatrix& matrix, const std::vector<double>& inverse_diagonal);

}  // namespace hangfem
