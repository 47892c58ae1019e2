#include "mg/cholesky/graph.h"

#include <algorithm>

namespace hangfem {
namespace {

// PETSc wants a matrix, but does not read its values.
std::vector<int> by_minimum_degree(std::vector<PetscInt> starts, std::vector<PetscInt> neighbours) {
  const auto size = static_cast<PetscInt>(starts.size()) - 1;
  if (size == 0) return {};
  neighbours.reserve(1);  // PETSc refuses null arrays.
  OwnedMat pattern;
  double unread = 0;
  check(
      MatCreateSeqAIJWithArrays(PETSC_COMM_SELF, size, size, starts.data(), neighbours.data(), &unread, pattern.out()));
  const Owned<IS, ISDestroy> rows = minimum_degree_order(pattern);
  const PetscInt* nodes = nullptr;
  check(ISGetIndices(rows, &nodes));
  std::vector<int> order(nodes, nodes + size);
  check(ISRestoreIndices(rows, &nodes));
  return order;
}

// Eliminating the inside of a tree joins all nodes around it. `trees` is by node, and -1 for the `outer` ones.
std::vector<int> order_between_trees(const Graph& graph, std::span<const int> trees, std::span<const int> outer) {
  const auto count = static_cast<int>(outer.size());
  std::vector<int> numbers(graph.size());  // among the outer nodes
  Lists<int> trees_beside;
  std::vector<int> own;
  for (int i = 0; i < count; ++i, own.clear()) {
    numbers[outer[i]] = i;
    for (const int neighbour : graph.neighbours[outer[i]]) {
      if (trees[neighbour] >= 0) own.push_back(trees[neighbour]);
    }
    sort_unique(own);
    trees_beside.append(own);
  }
  const auto around = Lists<int>::grouped(std::ranges::max(trees) + 1, [&](const auto& add) {
    for (int i = 0; i < count; ++i) {
      for (const int tree : trees_beside[i]) add(tree, i);
    }
  });
  std::vector<PetscInt> starts{0};
  std::vector<PetscInt> neighbours;
  std::vector<int> merged;
  for (int i = 0; i < count; ++i, own.clear()) {
    for (const int neighbour : graph.neighbours[outer[i]]) {
      if (trees[neighbour] < 0) own.push_back(numbers[neighbour]);
    }
    for (const int tree : trees_beside[i]) {
      merged.clear();
      std::ranges::set_union(own, around[tree], std::back_inserter(merged));
      std::swap(own, merged);
    }
    neighbours.insert(neighbours.end(), own.begin(), own.end());
    starts.push_back(static_cast<PetscInt>(neighbours.size()));
  }
  return by_minimum_degree(std::move(starts), std::move(neighbours));
}

}  // namespace

SequentialRows::SequentialRows(Mat matrix) {
  PetscMemType memory{};
  check(MatGetSize(matrix, &size, nullptr));
  check(MatSeqAIJGetCSRAndMemType(matrix, &starts, &columns, &values, &memory));
}

Graph::Graph(const SequentialRows& matrix) {
  std::vector<int> nodes(matrix.size);  // by row
  std::size_t entries = 0;
  for (int row = 0; row < matrix.size; ++row) {
    if (row == 0 || !std::ranges::equal(matrix.columns_of(row), matrix.columns_of(row - 1))) {
      first_rows.push_back(row);
      entries += matrix.columns_of(row).size();
    }
    nodes[row] = static_cast<int>(first_rows.size()) - 1;
  }
  first_rows.push_back(static_cast<int>(matrix.size));
  neighbours.reserve(first_rows.size(), entries);
  for (int node = 0; node < size(); ++node) {
    const std::span<const PetscInt> columns = matrix.columns_of(first_rows[node]);
    for (std::size_t k = 0; k < columns.size(); k += rows_of(nodes[columns[k]])) neighbours.add(nodes[columns[k]]);
    neighbours.close();
  }
}

Owned<IS, ISDestroy> minimum_degree_order(Mat matrix) {
  Owned<IS, ISDestroy> rows;
  Owned<IS, ISDestroy> columns;  // the same
  check(MatGetOrdering(matrix, PetscDefined(HAVE_SUITESPARSE) ? MATORDERINGAMD : MATORDERINGND, rows.out(),
                       columns.out()));
  return rows;
}

std::vector<int> elimination_order(const Graph& graph, const Dissection& dissection) {
  if (graph.size() == 0) return {};
  const auto row_of = [&](int node) {
    return dissection.rows.empty() ? Dissection::Row() : dissection.rows[graph.first_rows[node]];
  };
  std::vector<int> trees(graph.size());
  std::vector<int> outer;
  int stages = 0;
  for (int node = 0; node < graph.size(); ++node) {
    trees[node] = row_of(node).tree;
    stages = std::max(stages, row_of(node).stage + 1);
    if (trees[node] < 0) outer.push_back(node);
  }
  const auto by_stage = Lists<int>::grouped(stages, [&](const auto& add) {
    for (int node = 0; node < graph.size(); ++node) {
      if (trees[node] >= 0) add(row_of(node).stage, node);
    }
  });
  std::vector<int> order = by_stage.items();
  for (const int i : order_between_trees(graph, trees, outer)) order.push_back(outer[i]);
  return order;
}

}  // namespace hangfem
