#pragma once

#include <array>
#include <optional>
#include <vector>

#include "base/dense.h"
#include "fem/element/quadrature.h"
#include "mesh/coarse_mesh.h"

namespace hangfem {

/// Nodal elements, or else CellPolynomials of the basis's degree.
struct FieldBasis {
  Basis basis;
  bool continuous = true;

  bool operator==(const FieldBasis&) const = default;
};

/// A field's shape functions in one cell, [point][function].
struct ShapeFunctions {
  Dense<double> values;
  std::array<Dense<double>, 3> derivatives;  ///< along the axes of space; of a continuous field only

  [[nodiscard]] int count() const { return values.columns(); }
};

/// The shape functions of several fields at some points of a shape, in one cell after another. A mesh of two
/// dimensions must lie along the x and y axes.
class CellValues {
 public:
  CellValues(Shape shape, std::vector<FieldBasis> bases, std::vector<QuadraturePoint> points);

  void move_to(const CoarseMesh& mesh, const Cell& cell);

  [[nodiscard]] int dimension() const { return dimension_; }
  [[nodiscard]] int point_count() const { return static_cast<int>(points_.size()); }
  /// Each point's weight, times the volume of the cell's map there.
  [[nodiscard]] const std::vector<double>& volumes() const { return volumes_; }
  [[nodiscard]] const Vec3& position(int point) const { return positions_[point]; }
  const ShapeFunctions& operator[](int field) const { return functions_[first_alike_[field]]; }

 private:
  void map_derivatives(int field);

  int dimension_;
  std::vector<FieldBasis> bases_;
  std::vector<QuadraturePoint> points_;
  std::vector<int> first_alike_;  // the first field with the same basis, which does the work for both
  std::vector<std::array<Dense<double>, 3>> reference_derivatives_;
  std::vector<ShapeFunctions> functions_;
  std::vector<Frame> inverses_;
  std::vector<double> volumes_;
  std::vector<Vec3> positions_;
  std::optional<Frame> affine_jacobian_;  // of the last cell; its translates have the same values
};

}  // namespace hangfem
