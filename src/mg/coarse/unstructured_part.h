#pragma once

#include <deque>

#include "fem/operator/physics.h"
#include "mg/transfer/hierarchy.h"
#include "mg/transfer/vertex_link.h"

namespace hangfem {

/// What the unstructured cells are on one level. The level's vectors hold the unknowns of its space, and then the
/// aggregates. The part's own vectors hold the vertices that it shares with the space, and then the aggregates.
/// Everything is collective.
struct UnstructuredPart {
  const DofMap* space = nullptr;
  VertexLink shared;
  int aggregate_count = 0;  ///< on this rank
  OwnedMat matrix;          ///< null if the space has these cells itself
  double largest = 0;       ///< the largest eigenvalue of D⁻¹ times that
  OwnedMat prolongation;    ///< from the part below, to the unknowns that the space's own prolongation leaves out
  OwnedVec in;              ///< work space
  OwnedVec out;

  /// Sets `in` from a vector of the level.
  template <class Real>
  void read(const Real* vector) const;
  /// Adds `out` to a vector of the level.
  template <class Real>
  void add_to(Real* vector) const;
};

/// The parts on levels 0 to `top` of a hierarchy. Level `top` has degree 1 and all cells. Those below lack `cells`,
/// which are coarsened by aggregation instead. The vertices between the two kinds of cells stay on all levels.
std::deque<UnstructuredPart> aggregate_beside(const Hierarchy& hierarchy, int top, const Forest& cells,
                                              const Form& form);

}  // namespace hangfem
