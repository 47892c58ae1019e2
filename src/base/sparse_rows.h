#pragma once

#include <vector>

namespace hangfem {

/// A sparse matrix on one rank, by rows. A column may repeat in a row.
template <class Index, class Values = std::vector<double>>
struct SparseRows {
  std::vector<Index> starts{0};
  std::vector<Index> columns;
  Values values;

  [[nodiscard]] int row_count() const { return static_cast<int>(starts.size()) - 1; }
  /// Adds to the row that `end_row` will end.
  void add(Index column, double value) {
    columns.push_back(column);
    values.push_back(value);
  }
  void end_row() { starts.push_back(static_cast<Index>(columns.size())); }
  void reserve(std::size_t rows, std::size_t entries) {
    starts.reserve(rows + 1);
    columns.reserve(entries);
    values.reserve(entries);
  }
};

template <class Index, class Visit>
void for_each_entry(const SparseRows<Index>& matrix, int row, const Visit& visit) {
  for (Index k = matrix.starts[row]; k < matrix.starts[row + 1]; ++k) visit(matrix.columns[k], matrix.values[k]);
}

}  // namespace hangfem
