#include "fem/element/cell_values.h"

#include <algorithm>

#include "fem/element/cell_polynomials.h"

namespace hangfem {

CellValues::CellValues(Shape shape, std::vector<FieldBasis> bases, std::vector<QuadraturePoint> points)
    : dimension_(dimension_of(shape)),
      bases_(std::move(bases)),
      points_(std::move(points)),
      reference_derivatives_(bases_.size()),
      functions_(bases_.size()),
      inverses_(points_.size()),
      volumes_(points_.size()),
      positions_(points_.size()) {
  for (int field = 0; field < std::ssize(bases_); ++field) {
    first_alike_.push_back(static_cast<int>(std::find(bases_.begin(), bases_.end(), bases_[field]) - bases_.begin()));
    const auto& [basis, continuous] = bases_[field];
    ShapeFunctions& functions = functions_[field];
    if (!continuous) {
      functions.values.reset(point_count(), CellPolynomials::count(dimension_, basis.degree));
      continue;
    }
    const Element& nodal = element(shape, basis);
    functions.values.reset(point_count(), nodal.node_count());
    functions.derivatives.fill(functions.values);
    for (int q = 0; q < point_count(); ++q) {
      std::ranges::copy(nodal.values(points_[q].xi), functions.values[q]);
      const std::vector<Vec3> gradients = nodal.gradients(points_[q].xi);
      for (int i = 0; i < nodal.node_count(); ++i) {
        for (int a = 0; a < dimension_; ++a) functions.derivatives[a][q][i] = gradients[i][a];
      }
    }
    reference_derivatives_[field] = functions.derivatives;
  }
}

void CellValues::move_to(const CoarseMesh& mesh, const Cell& cell) {
  const CellMap map = mesh.map(cell);
  const std::optional<Frame> constant = map.affine() ? std::optional(map.jacobian({})) : std::nullopt;
  const Vec3 origin = map.position({});
  for (int q = 0; q < point_count(); ++q)
    positions_[q] = constant ? origin + *constant * points_[q].xi : map.position(points_[q].xi);
  if (constant && constant == affine_jacobian_) return;
  affine_jacobian_ = constant;
  for (int q = 0; q < point_count(); ++q) {
    const Frame jacobian = constant ? *constant : map.jacobian(points_[q].xi);
    inverses_[q] = dual(jacobian);
    volumes_[q] = points_[q].weight * std::abs(determinant(jacobian));
  }
  for (int field = 0; field < std::ssize(bases_); ++field) {
    if (first_alike_[field] != field) continue;
    if (bases_[field].continuous) {
      map_derivatives(field);
      continue;
    }
    const CellPolynomials polynomials(map, cell.shape, bases_[field].basis.degree);
    for (int q = 0; q < point_count(); ++q) polynomials.evaluate(points_[q].xi, functions_[field].values[q]);
  }
}

void CellValues::map_derivatives(int field) {
  const auto& [along_0, along_1, along_2] = reference_derivatives_[field];
  const int count = along_0.columns();
  for (int q = 0; q < point_count(); ++q) {
    const std::array from{along_0[q], along_1[q], along_2[q]};
    for (int a = 0; a < dimension_; ++a) {
      const Vec3 factors{inverses_[q][0][a], inverses_[q][1][a], inverses_[q][2][a]};
      double* to = functions_[field].derivatives[a][q];
      for (int i = 0; i < count; ++i) to[i] = dot(factors, {from[0][i], from[1][i], from[2][i]});
    }
  }
}

}  // namespace hangfem
