#include "fem/assembly.h"

#include <algorithm>
#include <numeric>

#include "base/communication.h"
#include "fem/facets.h"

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

void add_constant_load(const Nodes& nodes, const Batch& batch, const CellFormula& f, std::span<double> load) {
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
    const Cell& root = batch.roots[lane];
    scale[lane] =
        f.in(root.tree())({}) * std::abs(determinant(nodes.mesh().map(root).jacobian({}))) / lattice.cell_count();
  }
  for (int node = 0; node < lattice.node_count(); ++node) {
    for (int lane = 0; lane < batch.lanes(); ++lane)
      load[nodes.number(batch, lane, node)] += scale[lane] * in_region[node];
  }
}

void add_varying_load(const Nodes& nodes, const Batch& batch, const CellFormula& source, std::span<double> load) {
  const Tabulation& rule = tabulation(batch.lattice->element());
  std::vector<int> numbers;
  for (int cell = 0; cell < batch.lattice->cell_count(); ++cell) {
    for (int lane = 0; lane < batch.lanes(); ++lane) {
      const Formula& f = source.in(batch.roots[lane].tree());
      if (f.constant() == 0.0) continue;
      const CellMap map = nodes.mesh().map(batch.lattice->cell(cell, batch.roots[lane]));
      nodes.cell_numbers(batch, lane, cell, numbers);
      double volume = 0;
      for (std::size_t q = 0; q < rule.points.size(); ++q) {
        const auto& [xi, weight] = rule.points[q];
        if (q == 0 || !batch.affine) volume = std::abs(determinant(map.jacobian(xi)));
        const double density = weight * volume * f(f.constant() ? Vec3{} : map.position(xi));
        for (std::size_t i = 0; i < numbers.size(); ++i) load[numbers[i]] += density * rule.values[q][i];
      }
    }
  }
}

}  // namespace

OwnedMat empty_matrix(const Nodes& nodes) {
  const int components = nodes.basis().components;
  const auto size = static_cast<PetscInt>(nodes.value_count());
  OwnedMat matrix;
  check(MatCreate(nodes.comm(), matrix.out()));
  check(MatSetSizes(matrix, size, size, PETSC_DETERMINE, PETSC_DETERMINE));
  check(MatSetType(matrix, MATAIJ));
  const std::vector<PetscInt> none(nodes.count());
  check(MatXAIJSetPreallocation(matrix, components, row_lengths(nodes).data(), none.data(), nullptr, nullptr));
  return matrix;
}

OwnedMat assemble(const Stiffness& stiffness) {
  const Nodes& nodes = stiffness.nodes();
  const int components = nodes.basis().components;
  OwnedMat matrix = empty_matrix(nodes);
  const auto first = static_cast<PetscInt>(components * sum_before(nodes.comm(), nodes.count()));
  std::vector<PetscInt> indices;
  stiffness.for_each_matrix(0, [&](std::span<const int> numbers, std::span<const double> entries) {
    indices.clear();
    for (int c = 0; c < components; ++c) {
      for (const PetscInt number : numbers) indices.push_back(first + number * components + c);
    }
    const auto n = static_cast<PetscInt>(indices.size());
    check(MatSetValues(matrix, n, indices.data(), n, indices.data(), entries.data(), ADD_VALUES));
  });
  check(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
  check(MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY));
  return matrix;
}

void add_load(const Nodes& nodes, const CellFormula& f, std::span<double> load) {
  for (const Batch& batch : nodes.batches()) {
    const bool constant = std::all_of(batch.roots.begin(), batch.roots.end(),
                                      [&](const Cell& root) { return f.in(root.tree()).constant(); });
    (constant && batch.affine ? add_constant_load : add_varying_load)(nodes, batch, f, load);
  }
}

void add_load(const Nodes& nodes, const FacetFormula& g, std::span<double> load) {
  for_each_facet(nodes, g.facets, [&](const CellFacet& side) {
    for (std::size_t q = 0; q < side.points.size(); ++q) {
      const double density = side.share * side.points[q].weight * g.value(side.points[q].position);
      for (std::size_t i = 0; i < side.numbers.size(); ++i) load[side.numbers[i]] += density * side.rule->values[q][i];
    }
  });
}

}  // namespace hangfem
