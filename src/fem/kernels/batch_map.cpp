#include "fem/kernels/batch_map.h"

#include <algorithm>

#include "fem/kernels/lane_kernels.h"

namespace hangfem {

BatchMap::BatchMap(const CoarseMesh& mesh, const Batch& batch)
    : BatchMap(mesh, batch, tabulation(batch.lattice->element()).points) {}

BatchMap::BatchMap(const CoarseMesh& mesh, const Batch& batch, const std::vector<QuadraturePoint>& points)
    : lattice_(batch.lattice), rule_(&points) {
  in_use_.head(batch.lanes()) = 1;
  std::array<Polynomial, batch_width> maps{};
  for (int lane = 0; lane < batch_width; ++lane) {
    maps[lane] = lane < batch.lanes() ? mesh.map(batch.roots[lane]).polynomial() : maps[0];
  }
  std::vector<int> used;
  for (int m = 0; m < std::ssize(maps[0]); ++m) {
    if (std::all_of(maps.begin(), maps.end(), [&](const Polynomial& map) { return map[m] == Vec3{}; })) continue;
    used.push_back(m);
    monomials_.push_back({m % 3, m / 3 % 3, m / 9});
  }
  coefficients_.reserve(3 * used.size() * batch_width);
  for (int coordinate = 0; coordinate < 3; ++coordinate) {
    for (const int m : used) {
      for (const Polynomial& map : maps) coefficients_.push_back(map[m][coordinate]);
    }
  }
  table_.resize(rule_->size() * 4 * used.size());
  values_.resize(3 * rule_->size() * 4 * batch_width);
}

void BatchMap::move_to(int cell) {
  const Cell& model = lattice_->cell(cell);
  const double width = 1.0 / (1 << model.level);
  const std::size_t count = monomials_.size();
  double* row = table_.data();
  for (const QuadraturePoint& point : *rule_) {
    std::array<Vec3, 3> powers{};  // [axis of the cell][exponent]
    std::array<Vec3, 3> slopes{};
    for (int a = 0; a < 3; ++a) {
      const double x = width * (static_cast<double>(model.corner[model.axes[a]]) + point.xi[a]);
      powers[a] = {1, x, x * x};
      slopes[a] = {0, width, 2 * width * x};
    }
    for (std::size_t m = 0; m < count; ++m) {
      const auto [i, j, k] =
          Exponents{monomials_[m][model.axes[0]], monomials_[m][model.axes[1]], monomials_[m][model.axes[2]]};
      row[m] = powers[0][i] * powers[1][j] * powers[2][k];
      row[count + m] = slopes[0][i] * powers[1][j] * powers[2][k];
      row[2 * count + m] = powers[0][i] * slopes[1][j] * powers[2][k];
      row[3 * count + m] = powers[0][i] * powers[1][j] * slopes[2][k];
    }
    row += 4 * count;
  }
  const std::size_t rows = 4 * rule_->size();
  for (std::size_t coordinate = 0; coordinate < 3; ++coordinate) {
    lane_kernels<double>().multiply_dense(table_, rows, &coefficients_[coordinate * count * batch_width],
                                          &values_[coordinate * rows * batch_width]);
  }
}

LaneFrame BatchMap::jacobian(std::size_t q) const {
  const auto along = [&](int a) { return LaneVec3{at(q, 1 + a, 0), at(q, 1 + a, 1), at(q, 1 + a, 2)}; };
  LaneFrame result{along(0), along(1), along(2)};
  if (lattice_->element().dimension() == 2) {
    result[2] = cross(result[0], result[1]);
    const Lanes scale = dot(result[2], result[2]).sqrt().inverse();
    for (Lanes& entry : result[2]) entry *= scale;
  }
  return result;
}

Lanes BatchMap::volume(std::size_t q) const {
  const LaneFrame f = jacobian(q);
  return in_use_ * dot(f[0], cross(f[1], f[2])).abs();
}

LaneFrame BatchMap::inverse(std::size_t q) const {
  const LaneFrame f = jacobian(q);
  LaneFrame result{cross(f[1], f[2]), cross(f[2], f[0]), cross(f[0], f[1])};
  const Lanes scale = dot(f[0], result[0]).inverse();
  for (LaneVec3& row : result) {
    for (Lanes& entry : row) entry *= scale;
  }
  return result;
}

}  // namespace hangfem
