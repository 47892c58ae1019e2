#pragma once

#include <span>
#include <vector>

#include "fem/dofs/nodal_field.h"

namespace hangfem {

/// A cell in small simplices, on which a function is nearly linear.
struct Subdivision {
  std::vector<Vec3> points;
  std::vector<std::vector<double>> values;  ///< [point][node]
  std::vector<std::vector<int>> simplices;

  /// A function by node at one of the points, in a cell with these node numbers.
  [[nodiscard]] double sample(std::span<const double> u, std::span<const int> numbers, int point) const;
};

/// For a cell that is so many pixels across.
const Subdivision& subdivision(const Element& element, double size);

}  // namespace hangfem
