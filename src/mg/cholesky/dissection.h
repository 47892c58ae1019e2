#pragma once

#include <vector>

namespace hangfem {

class DofMap;

/// The nested dissection of the trees that refinement has made already. It has an entry for each row, or none.
struct Dissection {
  struct Row {
    int tree = -1;  ///< if it lies in just one
    int stage = 0;  ///< A line that halves a cell has a later one than all lines in the halves.
  };
  std::vector<Row> rows;
};

/// For a space on one rank. It is empty in three dimensions, where joining the faces of each tree would take too long.
Dissection dissect(const DofMap& dofs);

}  // namespace hangfem
