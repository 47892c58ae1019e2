#pragma once

#include "base/petsc.h"

namespace hangfem {

/// Tries a preconditioner on two random vectors. It must be set up, and work in double precision. Collective.
bool is_symmetric(PC preconditioner);

}  // namespace hangfem
