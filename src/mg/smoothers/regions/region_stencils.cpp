#include "mg/smoothers/regions/region_stencils.h"

#include <algorithm>
#include <map>

#include "base/cached.h"

namespace hangfem {
namespace {

LatticeGraph make_graph(const Lattice& lattice) {
  const Shape shape = lattice.element().shape();
  LatticeGraph graph;
  for (int offset = 0; offset < box_size; ++offset) {
    if (in_stencil(shape, offset)) graph.offsets.push_back(offset);
  }
  std::map<FacetSet, int> kinds;
  for (int node = 0; node < lattice.node_count(); ++node) {
    const Point& point = lattice.points()[node];
    for (const int offset : graph.offsets) {
      const lfa::Offset step = box_offset(offset);
      graph.neighbours.push_back(lattice.node_at({point[0] + step[0], point[1] + step[1], point[2] + step[2]}));
    }
    const auto [kind, is_new] = kinds.try_emplace(table(shape).facets_at(point, lattice.size()), kinds.size());
    if (is_new) graph.examples.push_back(node);
    graph.kinds.push_back(kind->second);
    if (lattice.ordinal(node) >= 0) graph.interior_nodes.push_back(node);
  }
  const auto is_example = [&](int node) { return graph.examples[graph.kinds[node]] == node; };
  for (int cell = 0; cell < lattice.cell_count(); ++cell) {
    const std::span<const int> nodes = lattice.cell_nodes(cell);
    if (std::any_of(nodes.begin(), nodes.end(), is_example)) graph.example_cells.push_back(cell);
  }
  return graph;
}

}  // namespace

const LatticeGraph& lattice_graph(const Lattice& lattice) {
  return cached(&lattice, [&] { return make_graph(lattice); });
}

RegionStencils::RegionStencils(const Stiffness& stiffness, std::size_t batch)
    : graph_(&lattice_graph(*stiffness.nodes().batches()[batch].lattice)),
      uniform_(stiffness.blocks()[batch].repeats()),
      stencil_count_(uniform_ ? graph_->examples.size() : graph_->kinds.size()) {
  const int lanes = stiffness.nodes().batches()[batch].lanes();
  const Lattice& lattice = *stiffness.nodes().batches()[batch].lattice;
  weights_.resize(lanes * stencil_count_ * graph_->offsets.size());
  std::vector<double> matrices;
  const auto add_cell = [&](int cell) {
    const std::span<const int> nodes = lattice.cell_nodes(cell);
    std::array<int, 64> slots{};  // [row][column]: which of the row's offsets leads to the column
    for (std::size_t i = 0; i < nodes.size() * nodes.size(); ++i) {
      const std::span<const int> around = graph_->around(nodes[i / nodes.size()]);
      slots[i] = static_cast<int>(std::find(around.begin(), around.end(), nodes[i % nodes.size()]) - around.begin());
    }
    stiffness.blocks()[batch].cell_matrices(cell, matrices);
    for (int lane = 0; lane < lanes; ++lane) {
      const double* matrix = &matrices[lane * nodes.size() * nodes.size()];
      for (std::size_t i = 0; i < nodes.size(); ++i) {
        if (uniform_ && graph_->examples[graph_->kinds[nodes[i]]] != nodes[i]) continue;
        double* stencil = &weights_[position(lane, nodes[i])];
        for (std::size_t k = i * nodes.size(); k < (i + 1) * nodes.size(); ++k) stencil[slots[k]] += matrix[k];
      }
    }
  };
  if (uniform_) {
    std::for_each(graph_->example_cells.begin(), graph_->example_cells.end(), add_cell);
  } else {
    for (int cell = 0; cell < lattice.cell_count(); ++cell) add_cell(cell);
  }
}

}  // namespace hangfem
