#include "fem/estimator/error_norms.h"

#include <algorithm>

#include "base/communication.h"
#include "base/error.h"
#include "fem/operator/batch_points.h"
#include "mesh/measures.h"

namespace hangfem {
namespace {

// The error is not a polynomial of the element's degree, and is smallest just at the points of the usual rule.
constexpr int extra_degree = 2;

// The squares of the error in the cells of a batch. Where the formula cannot give its gradient, that comes from
// fourth-order differences along a cell's axes. They stay inside the cell, beyond which it may have a kink.
class BatchErrors {
 public:
  BatchErrors(const Nodes& nodes, const Batch& batch, std::span<const double> u, const Formula& exact)
      : batch_(batch), exact_(exact), points_(nodes, batch, u, 1, extra_degree) {
    for (const QuadraturePoint& point : rule_) {
      double& step = steps_.emplace_back(1e-3);
      for (const Facet& facet : table(batch.roots[0].shape).facets) step = std::min(step, facet.distance(point.xi) / 4);
    }
  }

  void add_to(ErrorNorms& squares) {
    Lanes l2 = Lanes::Zero();
    Lanes h1 = Lanes::Zero();
    for (int cell = 0; cell < batch_.lattice->cell_count(); ++cell) {
      points_.move_to(cell);
      const bool has_gradient = exact_.differentiate(points_.map().positions(), values_.data());
      if (!has_gradient) exact_.evaluate(points_.map().positions(), values_.data());
      LaneFrame inverse;
      for (std::size_t q = 0; q < rule_.size(); ++q) {
        if (q == 0 || !batch_.affine) inverse = points_.map().inverse(q);
        const Lanes volume = rule_[q].weight * points_.map().volume(q) * points_.map().turn(q);
        l2 += volume * (points_.sample(0, dimension_, q) - at(values_.data(), q)).square();
        LaneVec3 slopes = has_gradient ? derived_slopes(q) : differenced_slopes(q);
        for (int a = 0; a < dimension_; ++a) slopes[a] -= points_.sample(0, a, q);
        for (int k = 0; k < 3; ++k)
          h1 += volume * (slopes[0] * inverse[0][k] + slopes[1] * inverse[1][k] + slopes[2] * inverse[2][k]).square();
      }
    }
    squares.l2 += l2.head(batch_.lanes()).sum();
    squares.h1 += h1.head(batch_.lanes()).sum();
  }

 private:
  static constexpr std::array<double, 4> multiples{1, -1, 2, -2};
  static constexpr std::size_t shifts = 3 * multiples.size();

  [[nodiscard]] static Lanes::ConstMapType entry(const Jacobians& all, std::size_t q, int axis, int coordinate) {
    return at(all.entries + q * all.point_step + axis * all.axis_step + coordinate * all.coordinate_step, 0);
  }

  // These two are the formula's, along the cell's axes.
  [[nodiscard]] LaneVec3 derived_slopes(std::size_t q) const {
    const Jacobians jacobians = points_.map().jacobians();
    LaneVec3 slopes{Lanes::Zero(), Lanes::Zero(), Lanes::Zero()};
    for (int a = 0; a < dimension_; ++a) {
      for (int k = 0; k < 3; ++k)
        slopes[a] += entry(jacobians, q, a, k) * at(values_.data(), (k + 1) * rule_.size() + q);
    }
    return slopes;
  }

  LaneVec3 differenced_slopes(std::size_t q) {
    const Positions centres = points_.map().positions();
    const Jacobians jacobians = points_.map().jacobians();
    for (int k = 0; k < 3; ++k) {
      for (int a = 0; a < dimension_; ++a) {
        const Lanes step = steps_[q] * entry(jacobians, q, a, k);
        for (std::size_t m = 0; m < multiples.size(); ++m)
          moved_[k][4 * a + m] = at(centres.coordinates[k], q) + multiples[m] * step;
      }
    }
    exact_.evaluate(
        {{moved_[0][0].data(), moved_[1][0].data(), moved_[2][0].data()}, multiples.size() * dimension_ * batch_width},
        nearby_[0].data());
    LaneVec3 slopes{Lanes::Zero(), Lanes::Zero(), Lanes::Zero()};
    for (int a = 0; a < dimension_; ++a) {
      const Lanes* f = &nearby_[multiples.size() * a];
      slopes[a] = (8 * (f[0] - f[1]) - (f[2] - f[3])) * (1 / (12 * steps_[q]));
    }
    return slopes;
  }

  const Batch& batch_;
  const Formula& exact_;
  BatchPoints points_;
  int dimension_ = batch_.lattice->element().dimension();
  const std::vector<QuadraturePoint>& rule_ = tabulation(batch_.lattice->element(), extra_degree).points;
  std::vector<double> steps_;                                             // by point
  Array<double> values_ = Array<double>(4 * rule_.size() * batch_width);  // as Formula::differentiate sets them
  alignas(64) std::array<std::array<Lanes, shifts>, 3> moved_;            // [coordinate][axis][multiple]
  std::array<Lanes, shifts> nearby_;
};

}  // namespace

ErrorNorms error_norms(const Nodes& nodes, std::span<const double> u, const Formula& exact) {
  ErrorNorms squares;
  collectively(nodes.comm(), [&] {
    for (const Batch& batch : nodes.batches()) BatchErrors(nodes, batch, u, exact).add_to(squares);
  });
  return {std::sqrt(global_sum(nodes.comm(), squares.l2)), std::sqrt(global_sum(nodes.comm(), squares.h1))};
}

ErrorNorms error_norms(const Nodes& nodes, std::span<const double> u, const std::vector<Formula>& exact) {
  ErrorNorms all;
  for (int c = 0; c < std::ssize(exact); ++c) {
    const ErrorNorms one = error_norms(nodes, nodes.component(u, c), exact[c]);
    all = {std::hypot(all.l2, one.l2), std::hypot(all.h1, one.h1)};
  }
  return all;
}

Energy energy_of(const Nodes& nodes, std::span<const double> fields, const BalanceLaw& law) {
  constexpr double noise = 1e-10;
  const std::array<Range, 3> box = bounding_box(nodes.mesh());
  const double size = diagonal(box);
  std::array<double, 2> sums{};
  const auto add = [&](const Site& site, const PointState& u, double volume) {
    PointTerms terms{};
    law.without_sources(site, u, terms);
    sums[0] += volume * law.physics->energy_density(site, u, terms);
    for (const int c : law.components)
      sums[1] += volume * terms[c].stiffness * (dot(u[c].gradient, u[c].gradient) + std::pow(u[c].value / size, 2));
  };
  collectively(nodes.comm(), [&] {
    for (const Batch& batch : nodes.batches()) {
      BatchPoints points(nodes, batch, fields, 1);
      for (std::size_t k = 0; k < batch.lattice->cell_count() * points.count(); ++k) {
        if (k % points.count() == 0) points.move_to(static_cast<int>(k / points.count()));
        points.select(k % points.count());
        const Lanes volumes = points.volume();
        for (int lane = 0; lane < batch.lanes(); ++lane) add(points.site(lane), points.state(lane), volumes[lane]);
      }
    }
  });
  sum_over_ranks(nodes.comm(), sums);
  return {sums[0], noise * sums[1]};
}

}  // namespace hangfem
