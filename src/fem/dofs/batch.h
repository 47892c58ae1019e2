#pragma once

#include <vector>

#include "fem/element/lattice.h"
#include "mesh/forest.h"

namespace hangfem {

/// Kernels work on this many regions at once, one in each vector lane. It is the same on every processor, so that
/// the numbering is too; narrower vectors take several turns.
constexpr int batch_width = 16;

/// Regions with one lattice. Their interior nodes are numbered together, [interior node][lane], so that a kernel finds
/// them in vectors. Their boundary nodes, which make up the skeleton, are looked up.
struct Batch {
  const Lattice* lattice = nullptr;
  std::vector<Cell> roots;  ///< one for each lane in use
  bool affine = false;
  bool bent = false;  ///< whether the maps are beyond order 2
  int pieces = 0;     ///< how far below the roots each cell has a map of its own; see CoarseMesh::pieces
  int first_interior = 0;
  std::size_t first_cell = 0;
  std::vector<int> skeleton;  ///< [boundary node][lane]: the node's number in the skeleton

  [[nodiscard]] int lanes() const { return static_cast<int>(roots.size()); }
  /// Idle lanes compute with the first region's data.
  [[nodiscard]] const Cell& root_or_first(int lane) const { return roots[lane < lanes() ? lane : 0]; }
  [[nodiscard]] Region region(int lane) const { return {roots[lane], lattice->depth()}; }
  /// In the order of Nodes::for_each_cell.
  [[nodiscard]] std::size_t cell_number(int lane, int cell) const { return first_cell + cell * roots.size() + lane; }
  [[nodiscard]] Place place(int lane, int node) const {
    const Cell& root = roots[lane];
    const std::int64_t step = lattice->spacing() >> root.level;
    const Point& point = lattice->points()[node];
    return {root.tree(), root.to_lattice({point[0] * step, point[1] * step, point[2] * step}, root.width())};
  }
};

/// Groups this rank's regions, not yet numbered. Regions are split until a batch fits in the cache, and where that
/// fills lanes that would stay empty, but never below depth 1. The cache must hold the nodes of the `richest` basis,
/// so the fields of one space can have the same batches.
std::vector<Batch> make_batches(const Forest& forest, Basis basis, Basis richest);

}  // namespace hangfem
