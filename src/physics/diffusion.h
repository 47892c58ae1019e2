#pragma once

#include "physics/linear_problem.h"

namespace hangfem {

/// −∇·(a∇u) + cu = f with its conditions, as the options give them. Throws an InputError.
LinearProblem diffusion_from_options(const CoarseMesh& mesh);

}  // namespace hangfem
