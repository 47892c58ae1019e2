#pragma once

#include <optional>

#include "base/formula.h"
#include "fem/element/element.h"
#include "mesh/forest.h"

namespace hangfem {

/// The elements and the refinement that a user asks for.
struct Discretisation {
  Basis basis;
  int uniform_levels = 0;
  int steps = 0;
  std::optional<Formula> where;  ///< absent only if there are no steps
};

/// Refines uniformly, and then in step k those cells of the finest level at whose centre `where` is not zero.
/// Collective.
Forest refined(const Forest& coarse, const Discretisation& discretisation);

/// Throws an InputError if a mesh has too many nodes for PETSc's indices or for the memory. Collective.
void check_size(const Forest& forest, Basis basis);

}  // namespace hangfem
