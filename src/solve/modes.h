#pragma once

#include <functional>
#include <span>
#include <string>
#include <vector>

#include "solve/linear/linear_system.h"

namespace hangfem {

/// Solutions of Âx = λM̂x, with the physics' capacity in M̂, by ascending λ.
struct Modes {
  std::vector<double> eigenvalues;
  std::vector<double> shapes;  ///< [mode][component][node], each with ∫ m u·u = 1
  int rigid_count = 0;         ///< So many, the first, cost no energy.
  Convergence convergence;     ///< whose residuals are those of the lowest mode that had not converged
  std::string failure;

  [[nodiscard]] std::span<const double> shape(std::size_t mode) const {
    const std::size_t size = shapes.size() / eigenvalues.size();
    return std::span(shapes).subspan(mode * size, size);
  }
};

/// The lowest modes of a system without data, by SLEPc, which obeys the user's -eps_* and -st_* options. Unless the
/// user `has_method`, that is a block Davidson method with the system's cycle, which needs no solve. It starts from
/// noise: from the modes of a coarser mesh it would miss one that lay higher there. Throws an InputError. Collective.
Modes find_modes(LinearSystem& system, int count, bool has_method, const Monitors& monitors);

/// The squared indicators of all modes together, each relative to its energy. Their sum estimates the mean of the
/// eigenvalues' relative errors. Collective.
std::vector<double> squared_indicators(const System& system, const Modes& modes);

}  // namespace hangfem
