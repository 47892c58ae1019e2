#pragma once

#include <vector>

namespace hangfem {

/// A small symmetric positive definite matrix by rows, or a map between two. A column may repeat in a row.
struct BlockMatrix {
  std::vector<int> starts{0};
  std::vector<int> columns;
  std::vector<double> values;

  [[nodiscard]] int size() const { return static_cast<int>(starts.size()) - 1; }
  void add(int column, double value) {
    columns.push_back(column);
    values.push_back(value);
  }
  void end_row() { starts.push_back(static_cast<int>(columns.size())); }
  void reserve(std::size_t rows, std::size_t entries) {
    starts.reserve(rows + 1);
    columns.reserve(entries);
    values.reserve(entries);
  }
  void clear() {
    starts.resize(1);
    columns.clear();
    values.clear();
  }
};

template <class Visit>
void for_each_entry(const BlockMatrix& matrix, int row, const Visit& visit) {
  for (int k = matrix.starts[row]; k < matrix.starts[row + 1]; ++k) visit(matrix.columns[k], matrix.values[k]);
}

/// A step of classical algebraic multigrid.
struct CoarserBlock {
  BlockMatrix interpolation;
  BlockMatrix matrix;  ///< the Galerkin product
};

CoarserBlock coarsen(const BlockMatrix& matrix, const std::vector<double>& inverse_diagonal);

}  // namespace hangfem
