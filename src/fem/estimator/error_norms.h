#pragma once

#include <span>

#include "base/formula.h"
#include "fem/dofs/nodes.h"
#include "fem/estimator/estimator.h"

namespace hangfem {

struct ErrorNorms {
  double l2 = 0;
  double h1 = 0;  ///< the L² norm of the gradient
};

/// The norms of u − exact, for u given by node. Collective.
ErrorNorms error_norms(const Nodes& nodes, std::span<const double> u, const Formula& exact);
/// The same over all components.
ErrorNorms error_norms(const Nodes& nodes, std::span<const double> u, const std::vector<Formula>& exact);

struct Energy {
  double square = 0;    ///< of the energy norm
  double rounding = 0;  ///< A square that is smaller than this is that of a constant or a free expansion.
};

/// `fields` is [component][node]. Collective.
Energy energy_of(const Nodes& nodes, std::span<const double> fields, const BalanceLaw& law);

}  // namespace hangfem
