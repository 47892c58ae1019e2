#include "fem/element/interpolation.h"

#include <numeric>

#include "base/cached.h"

namespace hangfem {
namespace {

using Row = std::vector<std::pair<int, double>>;

Weights compress(const std::vector<Row>& rows) {
  Weights result;
  for (const Row& row : rows) {
    for (const auto& [column, weight] : row) result.add(column, weight);
    result.end_row();
  }
  return result;
}

Interpolation make_interpolation(const Lattice& coarse, const Lattice& fine) {
  const Lattice& in_cell = lattice(fine.element(), fine.depth() - coarse.depth());
  std::vector<std::vector<double>> values;
  for (const Point& point : in_cell.points()) values.push_back(coarse.element().values(point, in_cell.size()));

  std::vector<Row> rows(fine.node_count());
  std::vector<Row> columns(coarse.node_count());
  for (int cell = 0; cell < coarse.cell_count(); ++cell) {
    for (int n = 0; n < in_cell.node_count(); ++n) {
      const int row = fine.node_at(coarse.cell(cell).to_lattice(in_cell.points()[n], in_cell.size()));
      if (!rows[row].empty()) continue;
      for (std::size_t i = 0; i < values[n].size(); ++i) {
        if (values[n][i] == 0) continue;
        const int column = coarse.cell_nodes(cell)[i];
        rows[row].emplace_back(column, values[n][i]);
        columns[column].emplace_back(row, values[n][i]);
      }
    }
  }
  std::vector<Row> same(coarse.node_count());
  for (int row = 0; row < fine.node_count(); ++row) {
    if (rows[row].size() == 1) same[rows[row].front().first] = {{row, 1}};
  }
  Interpolation result{compress(rows), compress(columns), compress(same), std::vector<int>(coarse.node_count())};
  std::iota(result.coarse_nodes.begin(), result.coarse_nodes.end(), 0);
  return result;
}

}  // namespace

const Interpolation& interpolation(const Lattice& coarse, const Lattice& fine) {
  return cached(std::pair(&coarse, &fine), [&] { return make_interpolation(coarse, fine); });
}

}  // namespace hangfem
