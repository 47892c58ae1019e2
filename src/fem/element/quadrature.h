#pragma once

#include <vector>

#include "fem/element/element.h"

namespace hangfem {

struct QuadraturePoint {
  Vec3 xi{};
  double weight = 0;
};

/// A rule that is exact up to `degree` on each simplex of which the shape is a product. It has the shape's symmetries,
/// so results do not depend on the order of a cell's vertices.
std::vector<QuadraturePoint> quadrature(Shape shape, int degree);
/// The same on the edge, triangle or parallelogram with these corners, in the order of ShapeTable::facet_corners.
std::vector<QuadraturePoint> facet_quadrature(const std::vector<Vec3>& corners, int degree);

/// An element's nodes as points without weight.
const std::vector<QuadraturePoint>& node_points(const Element& element);

/// An element's shape functions at the points of a rule.
struct Tabulation {
  std::vector<QuadraturePoint> points;
  std::vector<std::vector<double>> values;   ///< [point][node]
  std::vector<std::vector<Vec3>> gradients;  ///< [point][node]
};

Tabulation tabulate(const Element& element, std::vector<QuadraturePoint> points);
/// The rule is exact for the product of two shape functions, and for `extra_degree` more.
const Tabulation& tabulation(const Element& element, int extra_degree = 0);
/// The same with a rule on one facet. Its weights add up to 1, or to 1/2 on a triangle.
const Tabulation& facet_tabulation(const Element& element, int facet);

}  // namespace hangfem
