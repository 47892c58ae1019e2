#pragma once

// The stiffness matrix of a cell is Σ_m g_m K_m: the entries g_m of its metric a·|det J|·J⁻¹J⁻ᵀ, times matrices that
// depend on the element alone. These tables hold the K_m in the forms that the kernels use.

#include <array>
#include <vector>

#include "base/reals.h"
#include "fem/lattice.h"

namespace hangfem {

constexpr int term_count(int dimension) { return dimension * (dimension + 1) / 2; }
/// Where entry (a, b) of a metric is stored. Two dimensions use the first three.
constexpr int term_of(int a, int b) { return a < b ? term_count(b) + a : term_count(a) + b; }

/// For each term of the metric of a cell with these axes, the equal term of its region's metric.
std::array<int, 6> region_terms(const Axes& axes);

struct ElementTables {
  int point_count = 0;
  Reals gradients;  ///< [point][node][dimension]
  Reals matrices;   ///< [node][node][term]
};

const ElementTables& element_tables(const Element& element);

/// Offsets −1, 0 and 1 on three axes are numbered with x fastest.
constexpr int box_size = 27;

/// Whether the node at that offset shares a cell with the centre, in a region of degree 1.
constexpr bool in_stencil(Shape shape, int offset) {
  const std::array step{offset % 3 - 1, offset / 3 % 3 - 1, offset / 9 - 1};
  bool up = false;
  bool down = false;
  for (int a = 0; a < simplex_axes(shape); ++a) {
    up = up || step[a] > 0;
    down = down || step[a] < 0;
  }
  return !(up && down) && (dimension_of(shape) == 3 || step[2] == 0);
}

/// The stencils of a region of degree 1. Nodes on the same facets of the region have the same stencil.
struct StencilTables {
  /// Nodes in a row with one stencil.
  struct Segment {
    int first = 0;
    int count = 0;
    int stencil = 0;
    /// The neighbours of the first node along y and z. Where there is none, a valid node with the weight 0.
    std::array<int, 9> rows{};
  };

  std::vector<Segment> segments;
  int stencil_count = 0;
  Reals weights;  ///< [stencil][offset][term]
};

const StencilTables& stencil_tables(const Lattice& lattice);

}  // namespace hangfem
