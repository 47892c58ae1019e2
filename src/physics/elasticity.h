#pragma once

#include <span>
#include <vector>

#include "physics/linear_problem.h"

namespace hangfem {

/// −∇·σ(u) = f with its conditions, as the options give them; plane strain in two dimensions. Throws an InputError.
LinearProblem elasticity_from_options(const CoarseMesh& mesh);

}  // namespace hangfem
