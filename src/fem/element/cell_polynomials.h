#pragma once

#include <array>
#include <vector>

#include "mesh/geometry.h"

namespace hangfem {

/// The basis of a discontinuous field in one cell: the monomials up to some degree, starting with 1. They are
/// polynomials in space, not in the cell's shape, so a distorted cell approximates as well as an affine one.
class CellPolynomials {
 public:
  CellPolynomials(const CellMap& map, Shape shape, int degree);

  static int count(int dimension, int degree);
  /// Writes their values at a point of the cell's shape.
  void evaluate(const Vec3& xi, double* values) const;
  /// [own monomial][child's monomial]: the same functions in the basis of a cell inside this one.
  [[nodiscard]] std::vector<std::vector<double>> in_basis_of(const CellPolynomials& child) const;

 private:
  /// Each monomial but the first is an earlier one times a coordinate.
  struct Term {
    std::array<int, 3> exponents{};
    int factor = 0;
    int axis = 0;
  };
  static const std::vector<Term>& terms(int dimension, int degree);

  CellMap map_;
  const std::vector<Term>* terms_;
  Vec3 middle_;  // in the shape
  Vec3 origin_;
  Frame axes_;
  Frame dual_axes_;
};

}  // namespace hangfem
