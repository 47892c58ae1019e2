#include "fem/operator/assembly.h"

#include <utility>

#include "base/communication.h"
#include "base/lists.h"

namespace hangfem {
namespace {

// For each node, how many nodes share a cell with it.
std::vector<PetscInt> row_lengths(const Nodes& nodes) {
  Lists<int> cells;
  nodes.for_each_cell([&](const Cell&, const Element&, std::span<const int> numbers) { cells.append(numbers); });
  const auto cells_around = Lists<int>::grouped(nodes.count(), [&](const auto& add) {
    for (int cell = 0; cell < cells.size(); ++cell) {
      for (const int node : cells[cell]) add(node, cell);
    }
  });

  std::vector<PetscInt> lengths(nodes.count());
  std::vector<int> last_row(nodes.count(), -1);
  for (int row = 0; row < nodes.count(); ++row) {
    for (const int cell : cells_around[row]) {
      for (const int column : cells[cell]) {
        if (std::exchange(last_row[column], row) != row) ++lengths[row];
      }
    }
  }
  return lengths;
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

}  // namespace hangfem
