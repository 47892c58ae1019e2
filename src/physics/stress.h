#pragma once

// The invariants of a stress, whose components are xx, yy, zz, xy, yz and xz.

#include <span>
#include <vector>

namespace hangfem {

constexpr int stress_components = 6;

// Both take many stresses, [stress][component].
std::vector<double> von_mises(std::span<const double> stresses);
/// As [greatest, middle, least][stress].
std::vector<double> principal_stresses(std::span<const double> stresses);

}  // namespace hangfem
