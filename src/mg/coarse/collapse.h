#pragma once

#include "constraint/operator.h"

namespace hangfem {

/// A prolongation to the unknowns of an operator, from the functions that have a `degree` of 1 or 2 across its thin
/// cells. Each cluster of one material keeps a polynomial for each piece that is shorter than half a cell and than the
/// spacing of the nodes, and a lone node keeps its value. On a thin part that is a shell model on the same mesh, which
/// does not lock as a coarser mesh would, and whose matrix is that of a problem in two dimensions. Collective.
OwnedMat collapsing_prolongation(const Operator& matrix, int degree);

}  // namespace hangfem
