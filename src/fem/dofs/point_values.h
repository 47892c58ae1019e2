#pragma once

// Functions at given positions.

#include <optional>
#include <span>
#include <vector>

#include "fem/dofs/nodes.h"
#include "fem/dofs/region_index.h"

namespace hangfem {

struct CellPoint {
  Cell cell;
  const Element* element = nullptr;
  std::vector<int> numbers;  ///< of the cell's nodes
  Vec3 xi{};
  Lane lane = {};  ///< of its region
};

/// The cell that contains a place, on exactly one rank. Not collective.
std::optional<CellPoint> find_cell(const Nodes& nodes, const Place& place);

/// One component of a function, given by node, at a place. Collective.
double value_at(const Nodes& nodes, std::span<const double> u, const Place& place);

/// The gradient of each component of u, given as [component][node], in a cell with these node numbers. `slopes` are
/// the gradients of its shape functions, and `inverse` is the `dual` of its Jacobian.
Frame gradient_of(const Nodes& nodes, std::span<const double> u, std::span<const int> numbers,
                  std::span<const Vec3> slopes, const Frame& inverse);

/// A point next to xi that is strictly inside the shape, since a coefficient may jump on a face.
Vec3 just_inside(Shape shape, const Vec3& xi);

}  // namespace hangfem
