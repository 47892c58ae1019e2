#pragma once

#include "base/lists.h"
#include "fem/dofs/nodal_average.h"
#include "io/compressed_array.h"

namespace hangfem {

/// This rank's cells in VTK's arrays, in the order of Nodes::for_each_cell. Ancestors in other ranks' cells are left
/// out.
struct VtkGrid {
  struct Term {
    int number = 0;    ///< of a node or a copy
    float weight = 1;  ///< a multiple of 1/4
  };

  Lists<Term> points;  ///< A point's value is the sum of its terms. Nearly all have one.
  CompressedArray<double> positions;
  CompressedArray<int> connectivity;
  CompressedArray<std::int64_t> offsets;
  CompressedArray<std::uint8_t> types;
  CompressedArray<int> levels;
};

VtkGrid make_vtk_grid(const Nodes& nodes, const NodeCopies& copies);

}  // namespace hangfem
