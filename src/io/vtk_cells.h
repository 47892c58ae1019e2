#pragma once

#include <cstdint>
#include <vector>

#include "fem/element/element.h"

namespace hangfem {

struct VtkCell {
  std::uint8_t type = 0;
  std::vector<int> nodes;             ///< the element's nodes, in VTK's order
  std::vector<Point> further_points;  ///< that follow them in VTK's cell, with the size of the element's nodes
};

/// The VTK cell with an element's nodes. It has a positive volume in VTK if `mirrored` tells whether the cell's
/// Jacobian is negative.
VtkCell vtk_cell(const Element& element, bool mirrored);

}  // namespace hangfem
