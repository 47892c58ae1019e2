#pragma once

#include <cstdint>
#include <vector>

#include "constraint/dof_map.h"
#include "fem/operator/stiffness.h"

namespace hangfem {

enum class Diagonal : std::uint8_t {
  exact,
  rough  ///< leaves out A's couplings between the nodes of one unknown, which are dear and hardly help a smoother
};

/// The diagonal of R̂ A R̂ᵀ, as this rank's part of a vector. Collective.
std::vector<double> constrained_diagonal(const Stiffness& stiffness, const DofMap& dofs, Diagonal kind);

}  // namespace hangfem
