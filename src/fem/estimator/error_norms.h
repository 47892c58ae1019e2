#pragma once

#include <span>

#include "base/formula.h"
#include "fem/dofs/nodes.h"

namespace hangfem {

struct ErrorNorms {
  double l2 = 0;
  double h1 = 0;  ///< the L² norm of the gradient
};

/// The norms of u − exact, for u given by node. Collective.
ErrorNorms error_norms(const Nodes& nodes, std::span<const double> u, const Formula& exact);
/// The same over all components.
ErrorNorms error_norms(const Nodes& nodes, std::span<const double> u, const std::vector<Formula>& exact);

}  // namespace hangfem
