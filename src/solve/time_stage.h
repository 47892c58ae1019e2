#pragma once

#include <span>
#include <vector>

namespace hangfem {

/// What an implicit method in time solves: the equations at some time, in which ∂u/∂t is shift·u + offset. A steady
/// problem has the shift 0.
struct TimeStage {
  double time = 0;
  double shift = 0;
  std::vector<double> offset = {};  ///< by node
  std::vector<double> load = {};    ///< by node, what the method adds to the sources; or empty
  bool is_predicted = false;        ///< whether the solve starts from an extrapolation of the method's full order

  /// By node. It is empty in a steady problem.
  [[nodiscard]] std::vector<double> rate(std::span<const double> u) const {
    std::vector<double> result = offset;
    for (std::size_t i = 0; i < result.size(); ++i) result[i] += shift * u[i];
    return result;
  }
};

}  // namespace hangfem
