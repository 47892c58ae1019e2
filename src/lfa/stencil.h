#pragma once

// Operators with the same weights at every point of an infinite grid.

#include <array>
#include <span>
#include <vector>

#include "mesh/shape.h"

namespace hangfem::lfa {

/// A step between points of the grid, or the coefficients of a linear form in their indices.
using Offset = std::array<int, 3>;

constexpr int dot(const Offset& a, const Offset& b) { return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]; }

struct Stencil {
  struct Entry {
    Offset offset{};
    double weight = 0;
  };

  int dimension = 2;
  std::vector<Entry> entries;

  void add(const Offset& offset, double weight);
  /// 0 where there is no entry.
  [[nodiscard]] double at(const Offset& offset) const;
};

/// One operator after the other.
Stencil operator*(const Stencil& a, const Stencil& b);

/// −Δ with 5 or 7 points.
Stencil laplacian(int dimension);

/// From the weights on a box around the centre, with the first axis fastest. Throws an InputError if they fill none.
Stencil box_stencil(int dimension, std::span<const double> weights);

/// −Δ with elements of degree 1, inside a refined cell whose axes are `edges`. In two dimensions the third is the unit
/// normal. The centre has the weight 1.
Stencil element_laplacian(Shape shape, const Frame& edges);

/// The same in a tetrahedron. Throws an InputError if it is flat.
Stencil tetrahedron_laplacian(const std::array<Vec3, 4>& vertices);

/// The share of a coarse point's value that each fine point around it gets.
Stencil linear_interpolation(Shape shape);
Stencil cubic_interpolation(int dimension);

/// The same differential operator on the grid with twice the spacing, in that grid's indices.
Stencil rediscretised(const Stencil& fine);
/// RLP in the coarse grid's indices, with R = Pᵀ/2^d.
Stencil galerkin(const Stencil& fine, const Stencil& interpolation);

}  // namespace hangfem::lfa
