#pragma once

#include <array>
#include <span>
#include <vector>

#include "fem/kernels/stiffness_tables.h"
#include "fem/operator/stiffness.h"
#include "lfa/stencil.h"

namespace hangfem {

/// The step to each of the `box_size` points around a node.
constexpr lfa::Offset box_offset(int offset) { return {offset % 3 - 1, offset / 3 % 3 - 1, offset / 9 - 1}; }

/// Which nodes of a lattice of degree 1 share a cell.
struct LatticeGraph {
  std::vector<int> offsets;         ///< those of the box that can lead to a neighbour
  std::vector<int> neighbours;      ///< [node][offset]; −1 if there is none
  std::vector<int> interior_nodes;  ///< by ordinal
  std::vector<int> kinds;           ///< by node; nodes on the same facets are of one kind
  std::vector<int> examples;        ///< a node of each kind
  std::vector<int> example_cells;   ///< those that have an example

  [[nodiscard]] std::span<const int> around(int node) const {
    return std::span(neighbours).subspan(node * offsets.size(), offsets.size());
  }
};

const LatticeGraph& lattice_graph(const Lattice& lattice);

/// The rows of the matrices of a batch's regions, at degree 1.
class RegionStencils {
 public:
  RegionStencils(const Stiffness& stiffness, std::size_t batch);

  [[nodiscard]] const LatticeGraph& graph() const { return *graph_; }
  /// The weight of each of the graph's offsets.
  [[nodiscard]] const double* at(int lane, int node) const { return &weights_[position(lane, node)]; }

 private:
  [[nodiscard]] std::size_t position(int lane, int node) const {
    return (lane * stencil_count_ + (uniform_ ? graph_->kinds[node] : node)) * graph_->offsets.size();
  }

  const LatticeGraph* graph_;
  bool uniform_;
  std::size_t stencil_count_;  // in a region: one for each kind if it is uniform, or else for each node
  std::vector<double> weights_;
};

}  // namespace hangfem
