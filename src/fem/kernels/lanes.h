#pragma once

// Numbers and vectors with one entry for each lane of a batch, for the set-up. Arrays of them are [index][lane].

#include <Eigen/Core>
#include <array>

#include "fem/dofs/batch.h"

namespace hangfem {

using Lanes = Eigen::Array<double, batch_width, 1>;
using LaneVec3 = std::array<Lanes, 3>;
using LaneFrame = std::array<LaneVec3, 3>;

inline Lanes::MapType at(double* values, std::size_t index) { return Lanes::Map(values + index * batch_width); }
inline Lanes::ConstMapType at(const double* values, std::size_t index) {
  return Lanes::Map(values + index * batch_width);
}

inline Lanes dot(const LaneVec3& a, const LaneVec3& b) { return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]; }

}  // namespace hangfem
