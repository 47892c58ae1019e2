#pragma once

// The matrix of an affine cell is Σ_m g_m K_m: a few numbers g_m, its terms, times matrices that depend on the element
// alone. The first terms are those of the symmetric metric a·|det J|·J⁻¹J⁻ᵀ. The mass term follows, and then those of
// an antisymmetric metric, which couples the components in elasticity. These tables hold the K_m for the kernels.

#include <array>
#include <vector>

#include "base/reals.h"
#include "fem/element/lattice.h"
#include "fem/element/quadrature.h"

namespace hangfem {

/// The number of symmetric terms, which is also the place of the mass term.
constexpr int term_count(int dimension) { return dimension * (dimension + 1) / 2; }
constexpr int all_terms(int dimension) { return dimension * dimension + 1; }
/// Without symmetry, a component has a term for each pair of a derivative or the value, [test][trial].
constexpr int general_terms(int dimension) { return (dimension + 1) * (dimension + 1); }
/// Where entry (a, b) of a symmetric metric is stored. Two dimensions use the first three.
constexpr int term_of(int a, int b) { return a < b ? term_count(b) + a : term_count(a) + b; }
/// Where entry (a, b) of an antisymmetric metric is stored, for a < b.
constexpr int skew_term_of(int dimension, int a, int b) { return term_count(dimension) + a + b; }

/// The K_m of a cell with these axes, for the terms of its region: [node][node][all terms].
const Reals& cell_tables(const Element& element, const Axes& axes);

/// Their diagonals, [node][all terms].
const std::vector<double>& cell_diagonals(const Element& element, const Axes& axes);

/// Takes a cell's nodal values to the quadrature points.
struct PointTables {
  std::vector<QuadraturePoint> rule;
  int point_count = 0;
  Reals forward;       ///< [derivative along each axis, then value][point][node]
  Reals backward;      ///< the transpose
  Axes axes{0, 1, 2};  ///< along which the cell's derivatives are listed
  Reals linear;        ///< [point][vertex]: the functions of degree 1, if the element is a simplex of degree 2
  Reals quadratic;     ///< [point][pair of vertices]: 16 times their products, likewise
};

/// On the rule of `tabulation`.
const PointTables& point_tables(const Element& element, int extra_degree = 0);
/// At any points.
PointTables tables_at(const Element& element, std::vector<QuadraturePoint> points);
/// With the fewest points that are exact for products of gradients in an affine cell: 4 in place of 14 on a tetrahedron
/// of degree 2.
const PointTables& gradient_tables(const Element& element);
/// Those for each run of translates, with derivatives along the axes of the region, times the root of each weight.
const std::vector<PointTables>& affine_tables(const Lattice& lattice);

/// What the first `terms`, or the `general_terms`, at each point add to the entries of a cell's matrix, as
/// [entry][point][term]. The entries are those of the diagonal, or those of the lower triangle by rows.
const std::vector<double>& diagonal_table(const Element& element, int terms);
const std::vector<double>& triangle_table(const Element& element, int terms);

/// Whether it is a triangle or tetrahedron of degree 2, whose gradient is linear.
inline bool is_quadratic_simplex(const Element& element) {
  return element.highest_degree() == 2 && simplex_axes(element.shape()) == element.dimension();
}

/// Whether the shape functions are products of those on a line.
bool is_tensor_product(const Element& element);

/// Matrices of the Lagrange element on a line, with as many Gauss points as nodes.
struct LineTables {
  /// F⁻¹MF⁻¹, where F takes sums and differences of opposite nodes. By symmetry half of the entries are then zero.
  Reals folded_mass;
  Reals folded_stiffness;
  Reals values;  ///< [point][node]
  /// MF⁻¹ for those values, for the derivatives from the values at the points, and for the transposes of both.
  std::array<Reals, 4> halves;
};

const LineTables& line_tables(int degree);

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
  std::vector<std::array<int, box_size>> stencils;  ///< [stencil][offset]: which weight, since most are alike
  int weight_count = 0;
  Reals weights;  ///< [weight][all terms]
};

/// The weights are right for the first `terms`.
const StencilTables& stencil_tables(const Lattice& lattice, int terms);

/// The entries of a region's matrix by rows, up to and with the diagonal. The others follow by symmetry.
struct Pattern {
  std::vector<int> starts;
  std::vector<int> columns;
  std::vector<int> cell_entries;  ///< [cell][node][node]: that entry, or its mirror image
  std::vector<int> cell_counts;   ///< how many cells add to each entry
};

const Pattern& pattern(const Lattice& lattice);

}  // namespace hangfem
