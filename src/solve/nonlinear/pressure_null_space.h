#pragma once

// An enclosure is a connected part of the domain that has no outflow. The equations leave a constant in its pressure
// open, and have a solution only if as much flows out of it as flows in. Everything that takes a space is collective.

#include <vector>

#include "constraint/function_space.h"

namespace hangfem {

class PressureNullSpace {
 public:
  /// It is empty if the space has no multiplier.
  explicit PressureNullSpace(const FunctionSpace& space);

  /// The constant pressures; null if there are none.
  [[nodiscard]] MatNullSpace null_space() const { return null_space_; }
  /// Shifts the pressure so that its mean is zero in each enclosure.
  void normalise(Vec x) const;
  /// Interpolating the walls' velocity leaves a small net inflow. This spreads a sink for it evenly over the enclosure.
  void balance(Vec residual) const;

 private:
  std::vector<OwnedVec> constants_;  // of norm 1
  std::vector<OwnedVec> means_;      // the integrals of the shape functions, scaled to give 1 with the constant
  Owned<MatNullSpace, MatNullSpaceDestroy> null_space_;
};

/// Throws an InputError if the given velocities make more flow into an enclosure than out of it, or less.
void require_way_out(const Physics& flow, const FunctionSpace& space);

}  // namespace hangfem
