#pragma once

// The part of a law's data that a mesh misses, as dense samples show it.

#include <span>
#include <string>

#include "fem/estimator/estimator.h"

namespace hangfem {

/// Raises each squared indicator to the error of the features that its cell does not see at all. Data that is smooth on
/// a cell has none, so this leaves its indicator as it is. `fields` is [field][node]. Not collective.
void raise_to_oscillation(const Nodes& nodes, std::span<const double> fields, const BalanceLaw& law,
                          std::span<double> squares);

struct MissedData {
  std::string option;
  double share = 0;  ///< of its integral
  Vec3 position{};   ///< of the cell that misses most
};

/// The datum of whose integral the mesh gets the largest share wrong; of a stiffness, also that of its inverse.
/// Dirichlet data counts only where it is large beside `fields`, so not at all without them. A share below `negligible`
/// may be given as 0. Collective.
MissedData missed_data(const Nodes& nodes, std::span<const double> fields, const BalanceLaw& law, double negligible);

/// Warns if that share is more than half. Collective.
void warn_of_missed_data(const Nodes& nodes, std::span<const double> fields, const BalanceLaw& law);

}  // namespace hangfem
