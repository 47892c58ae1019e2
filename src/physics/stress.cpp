#include "physics/stress.h"

#include <Eigen/Eigenvalues>
#include <cmath>

namespace hangfem {

std::vector<double> von_mises(std::span<const double> stresses) {
  std::vector<double> result(stresses.size() / stress_components);
  for (std::size_t i = 0; i < result.size(); ++i) {
    const double* s = &stresses[stress_components * i];
    double sum = 0;
    for (int a = 0; a < 3; ++a) sum += std::pow(s[a] - s[(a + 1) % 3], 2) / 2 + 3 * s[3 + a] * s[3 + a];
    result[i] = std::sqrt(sum);
  }
  return result;
}

std::vector<double> principal_stresses(std::span<const double> stresses) {
  const std::size_t count = stresses.size() / stress_components;
  std::vector<double> result(3 * count);
  Eigen::SelfAdjointEigenSolver<Eigen::Matrix3d> solver;
  for (std::size_t i = 0; i < count; ++i) {
    const double* s = &stresses[stress_components * i];
    solver.computeDirect(Eigen::Matrix3d{{s[0], s[3], s[5]}, {s[3], s[1], s[4]}, {s[5], s[4], s[2]}},
                         Eigen::EigenvaluesOnly);
    for (int k = 0; k < 3; ++k) result[k * count + i] = solver.eigenvalues()[2 - k];
  }
  return result;
}

}  // namespace hangfem
