#include "fem/assembly.h"

#include <algorithm>
#include <numeric>

#include "base/communication.h"
#include "fem/quadrature.h"

namespace hangfem {
namespace {

// For each node, how many nodes share a cell with it.
std::vector<PetscInt> row_lengths(const Nodes& nodes) {
  std::vector<std::int64_t> starts(nodes.count() + 1);
  std::vector<int> cells;  // for each cell, its node count and then its nodes
  nodes.for_each_cell([&](const Cell&, const Element& element, std::span<const int> numbers) {
    cells.push_back(element.node_count());
    cells.insert(cells.end(), numbers.begin(), numbers.end());
    for (const int node : numbers) ++starts[node];
  });
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  const auto nodes_of = [&](std::size_t cell) { return std::span(cells).subspan(cell + 1, cells[cell]); };
  std::vector<std::size_t> cells_around(starts.back());
  for (std::size_t cell = 0; cell < cells.size(); cell += cells[cell] + 1) {
    for (const int node : nodes_of(cell)) cells_around[--starts[node]] = cell;
  }

  std::vector<PetscInt> lengths(nodes.count());
  std::vector<int> last_row(nodes.count(), -1);
  for (int row = 0; row < nodes.count(); ++row) {
    for (std::int64_t k = starts[row]; k < starts[row + 1]; ++k) {
      for (const int column : nodes_of(cells_around[k])) {
        if (std::exchange(last_row[column], row) != row) ++lengths[row];
      }
    }
  }
  return lengths;
}

void add_constant_load(const Nodes& nodes, const Batch& batch, double f, std::vector<double>& load) {
  const Lattice& lattice = *batch.lattice;
  const Tabulation& rule = tabulation(lattice.element());
  std::vector<double> in_cell(lattice.element().node_count());
  for (std::size_t q = 0; q < rule.points.size(); ++q) {
    for (std::size_t i = 0; i < in_cell.size(); ++i) in_cell[i] += rule.points[q].weight * rule.values[q][i];
  }
  std::vector<double> in_region(lattice.node_count());
  for (int cell = 0; cell < lattice.cell_count(); ++cell) {
    for (std::size_t i = 0; i < in_cell.size(); ++i) in_region[lattice.cell_nodes(cell)[i]] += in_cell[i];
  }
  std::array<double, batch_width> scale{};
  for (int lane = 0; lane < batch.lanes(); ++lane) {
    scale[lane] = f * std::abs(determinant(nodes.mesh().map(batch.roots[lane]).jacobian({}))) / lattice.cell_count();
  }
  for (int node = 0; node < lattice.node_count(); ++node) {
    for (int lane = 0; lane < batch.lanes(); ++lane)
      load[nodes.number(batch, lane, node)] += scale[lane] * in_region[node];
  }
}

void add_load(const Nodes& nodes, const Batch& batch, const Formula& f, std::vector<double>& load) {
  const Tabulation& rule = tabulation(batch.lattice->element());
  std::vector<int> numbers;
  for (int cell = 0; cell < batch.lattice->cell_count(); ++cell) {
    for (int lane = 0; lane < batch.lanes(); ++lane) {
      const CellMap map = nodes.mesh().map(batch.lattice->cell(cell, batch.roots[lane]));
      nodes.cell_numbers(batch, lane, cell, numbers);
      double volume = 0;
      for (std::size_t q = 0; q < rule.points.size(); ++q) {
        const auto& [xi, weight] = rule.points[q];
        if (q == 0 || !batch.affine) volume = std::abs(determinant(map.jacobian(xi)));
        const double density = weight * volume * f(map.position(xi));
        for (std::size_t i = 0; i < numbers.size(); ++i) load[numbers[i]] += density * rule.values[q][i];
      }
    }
  }
}

}  // namespace

OwnedMat assemble(const Stiffness& stiffness) {
  const Nodes& nodes = stiffness.nodes();
  OwnedMat matrix;
  check(MatCreateAIJ(nodes.comm(), nodes.count(), nodes.count(), PETSC_DETERMINE, PETSC_DETERMINE, 0,
                     row_lengths(nodes).data(), 0, nullptr, matrix.out()));
  const auto first = static_cast<PetscInt>(sum_before(nodes.comm(), nodes.count()));
  std::vector<PetscInt> indices;
  stiffness.for_each_cell_matrix(0, [&](std::span<const int> numbers, std::span<const double> entries) {
    indices.clear();
    for (const int number : numbers) indices.push_back(first + number);
    const auto n = static_cast<PetscInt>(indices.size());
    check(MatSetValues(matrix, n, indices.data(), n, indices.data(), entries.data(), ADD_VALUES));
  });
  check(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
  check(MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY));
  return matrix;
}

std::vector<double> load_vector(const Nodes& nodes, const Formula& f) {
  std::vector<double> load(nodes.count());
  for (const Batch& batch : nodes.batches()) {
    if (const std::optional<double> constant = f.constant(); constant && batch.affine) {
      add_constant_load(nodes, batch, *constant, load);
    } else {
      add_load(nodes, batch, f, load);
    }
  }
  return load;
}

}  // namespace hangfem
