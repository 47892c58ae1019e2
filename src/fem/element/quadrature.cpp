#include "fem/element/quadrature.h"

#include <petscdt.h>

#include "base/cached.h"
#include "base/petsc.h"

namespace hangfem {
namespace {

// The product of `rule` with a rule for the simplex on the axes from `first` on.
std::vector<QuadraturePoint> times_simplex(const std::vector<QuadraturePoint>& rule, int first, int dimension,
                                           int degree) {
  Owned<PetscQuadrature, PetscQuadratureDestroy> simplex;
  const auto type = dimension == 1 ? PETSCDTSIMPLEXQUAD_CONIC : PETSCDTSIMPLEXQUAD_MINSYM;
  check(PetscDTSimplexQuadrature(dimension, degree, type, simplex.out()));
  PetscInt count = 0;
  const double* points = nullptr;
  const double* weights = nullptr;
  check(PetscQuadratureGetData(simplex, nullptr, nullptr, &count, &points, &weights));

  std::vector<QuadraturePoint> product;
  for (PetscInt q = 0; q < count; ++q) {
    for (QuadraturePoint point : rule) {
      // PETSc's simplex has the corner (−1, ..., −1) and legs of length 2. Ours has sums of those coordinates.
      double sum = 0;
      for (int a = dimension - 1; a >= 0; --a) {
        sum += (points[q * dimension + a] + 1) / 2;
        point.xi[first + a] = sum;
      }
      point.weight *= std::ldexp(weights[q], -dimension);
      product.push_back(point);
    }
  }
  return product;
}

}  // namespace

Tabulation tabulate(const Element& element, std::vector<QuadraturePoint> points) {
  Tabulation result{std::move(points), {}, {}};
  for (const QuadraturePoint& point : result.points) {
    result.values.push_back(element.values(point.xi));
    result.gradients.push_back(element.gradients(point.xi));
  }
  return result;
}

std::vector<QuadraturePoint> facet_quadrature(const std::vector<Vec3>& corners, int degree) {
  const bool is_edge = corners.size() == 2;
  const bool is_triangle = corners.size() == 3;
  std::vector<QuadraturePoint> rule = is_edge
                                          ? times_simplex({{{}, 1}}, 0, 1, degree)
                                          : quadrature(is_triangle ? Shape::triangle : Shape::quadrilateral, degree);
  const Frame axes{corners[1] - corners[0], is_edge ? Vec3{} : corners[2] - corners[is_triangle ? 1 : 0], Vec3{}};
  for (QuadraturePoint& point : rule) point.xi = corners[0] + axes * point.xi;
  return rule;
}

std::vector<QuadraturePoint> quadrature(Shape shape, int degree) {
  std::vector<QuadraturePoint> rule = times_simplex({{{}, 1}}, 0, simplex_axes(shape), degree);
  for (int a = simplex_axes(shape); a < dimension_of(shape); ++a) rule = times_simplex(rule, a, 1, degree);
  return rule;
}

const std::vector<QuadraturePoint>& node_points(const Element& element) {
  return cached(&element, [&] {
    std::vector<QuadraturePoint> points;
    for (const Point& node : element.nodes()) points.push_back({to_reference(node, element.size())});
    return points;
  });
}

const Tabulation& tabulation(const Element& element, int extra_degree) {
  return cached(std::pair(&element, extra_degree), [&] {
    return tabulate(element, quadrature(element.shape(), 2 * element.highest_degree() + extra_degree));
  });
}

const Tabulation& facet_tabulation(const Element& element, int facet) {
  return cached(std::pair(&element, facet), [&] {
    std::vector<Vec3> corners;
    for (const Point& corner : table(element.shape()).facet_corners[facet]) corners.push_back(to_reference(corner, 1));
    return tabulate(element, facet_quadrature(corners, 2 * element.facet_degree(corners.size())));
  });
}

}  // namespace hangfem
