#pragma once

#include "constraint/operator.h"

// A few steps of Lanczos estimate the largest eigenvalue of D⁻¹Â from below. Both functions are collective.

namespace hangfem {

/// With products in that precision. The result does not depend on the ranks.
template <class Real>
double largest_eigenvalue(const Operator& matrix);

/// `start` holds noise.
double largest_eigenvalue(Mat matrix, Vec start, bool is_symmetric = true);

}  // namespace hangfem
