#pragma once

#include <algorithm>
#include <memory>
#include <span>
#include <vector>

#include "mesh/cell.h"

namespace hangfem {

using Exponents = std::array<int, 3>;

/// One term of the polynomial that maps a coarse cell's shape into space.
struct Monomial {
  Vec3 coefficient;
  Exponents exponents;
};

/// The greatest exponent.
constexpr int max_order = 8;

/// Takes the nodes of an element, in the order of `geometry_nodes`, to the coefficients of the polynomial through them.
struct GeometryFit {
  std::vector<Exponents> monomials;
  std::vector<double> matrix;  ///< [monomial][node]
};
const GeometryFit& geometry_fit(Shape shape, int node_count);

/// How far the nodes of a cell may be from where they are meant to be, by rounding alone.
double position_noise(Shape shape, std::span<const Vec3> nodes);

/// The polynomial through an element's nodes, given in the order of `geometry_nodes`. It starts with the constant and
/// the linear terms; higher ones that are only noise in the coordinates are left out.
std::vector<Monomial> fit_geometry(Shape shape, std::span<const Vec3> nodes);

/// The map from a cell's shape into space. It is the map of the file's cell that it lies in, so refining curved cells
/// leaves no gaps.
class CellMap {
 public:
  /// The terms are those of the cell's ancestor on level 0. It refers to them, or keeps them. If any has an exponent
  /// above 2, the last has the greatest.
  CellMap(std::span<const Monomial> terms, const Cell& cell);
  CellMap(std::shared_ptr<const std::vector<Monomial>> terms, const Cell& cell);

  [[nodiscard]] bool affine() const { return std::ssize(terms_) == dimension_of(shape_) + 1; }
  [[nodiscard]] Vec3 position(const Vec3& xi) const;
  /// The derivatives along the cell's axes. In two dimensions the third vector is the unit normal.
  [[nodiscard]] Frame jacobian(const Vec3& xi) const;
  /// No exponent is above this, which is at least 2.
  [[nodiscard]] int order() const { return std::max(2, std::ranges::max(terms_.back().exponents)); }
  /// The greatest sum of a term's exponents.
  [[nodiscard]] int degree() const;
  /// Adds the coefficients of the same map in the cell's own coordinates to those of all terms with exponents below
  /// `size`, with that of x fastest.
  void add_polynomial(int size, Vec3* coefficients) const;
  /// The mean of the vertices.
  [[nodiscard]] Vec3 centre() const;
  /// The greatest distance between two vertices.
  [[nodiscard]] double diameter() const;
  /// False if the cell is flat or tangled somewhere. Mirrored cells are fine.
  [[nodiscard]] bool invertible() const;

 private:
  [[nodiscard]] double bending() const;
  /// [exponent][axis] of the tree's reference coordinates.
  using Powers = std::array<Vec3, max_order + 1>;
  void find_powers(const Vec3& xi, Powers& powers) const;

  std::span<const Monomial> terms_;
  Shape shape_;
  Axes axes_;
  double width_;
  Vec3 corner_;
  std::shared_ptr<const std::vector<Monomial>> kept_;
};

}  // namespace hangfem
