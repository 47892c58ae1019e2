#include <fmt/core.h>

#include <algorithm>

#include "base/error.h"
#include "fem/kernels/stiffness_tables.h"
#include "fem/operator/batch_points.h"
#include "fem/operator/point_sampler.h"

namespace hangfem {
namespace {

[[noreturn]] void refuse_diffusion(const Vec3& position) {
  throw InputError(fmt::format("the physics has no positive and finite diffusion at {}", to_string(position)));
}

class JacobianSampler : public PointSampler {
 public:
  JacobianSampler(const Nodes& nodes, const Batch& batch, const Form& form, std::span<MaterialRange> ranges)
      : form_(form),
        batch_(batch),
        ranges_(ranges),
        dimension_(nodes.mesh().dimension()),
        is_axisymmetric_(nodes.mesh().is_axisymmetric()),
        components_(form.physics->components()),
        points_(nodes, batch, form.state, form.ease, 0, form.rate),
        values_(std::size_t{16} * components_ * components_, Lanes::Zero()) {
    law = components_ == 1 && form.physics->is_definite ? Law::diffusion : Law::general;
    terms = law == Law::diffusion ? term_count(dimension_) + 1 : components_ * components_ * general_terms(dimension_);
  }

  bool has_one_material() override {
    if (is_axisymmetric_) return false;
    if (std::ranges::all_of(batch_.roots, [&](const Cell& root) { return form_.is_constant_in(root.tree()); }))
      return true;
    std::vector<Lanes> first;
    const auto same = [](const Lanes& a, const Lanes& b) { return (a == b).all(); };
    for (int cell = 0; cell < batch_.lattice->cell_count(); ++cell) {
      points_.move_to(cell);
      for (std::size_t q = 0; q < points_.count(); ++q) {
        sample_point(q);
        if (first.empty()) first = values_;
        if (!std::ranges::equal(values_, first, same)) return false;
      }
    }
    return true;
  }

  void sample_cell(int cell, double* result) override {
    points_.move_to(cell);
    for (std::size_t q = 0; q < points_.count(); ++q) {
      sample_point(q);
      write(points_.volume(), result + q * terms * batch_width);
    }
  }

  // The first cell has the axes of its region.
  void sample_regions(double* result) override {
    points_.move_to(0);
    sample_point(0);
    write(points_.determinant(), result);
  }

 private:
  // By [component][slot] on both sides.
  [[nodiscard]] const Lanes& entry(int row, int column) const { return values_[row * 4 * components_ + column]; }

  void sample_point(std::size_t q) {
    points_.select(q);
    for (int lane = 0; lane < batch_.lanes(); ++lane) sample_lane(lane);
  }

  void add_inertia(const Site& site, int lane) {
    const Formula& capacity = form_.physics->capacity.in(site.cell);
    const double u = points_.state(lane)[0].value;
    const double slope = capacity.slope(site.position, u, Bounds::positive());
    const double entry = form_.shift * capacity.tried(site.position, u, Bounds::positive()) +
                         (points_.has_rate() ? slope * points_.rate(0, lane) : 0);
    for (int c = 0; c < components_; ++c)
      jacobian_.set(c, value_slot, c, value_slot, jacobian_(c, value_slot, c, value_slot) + entry);
  }

  void sample_lane(int lane) {
    const Site site = points_.site(lane);
    jacobian_.clear();
    form_.physics->linearise(site, points_.state(lane), jacobian_);
    if (form_.shift > 0) add_inertia(site, lane);
    MaterialRange& range = ranges_[site.cell.tree()];
    const int size = 4 * components_;
    for (int test = 0; test < components_; ++test) {
      for (int trial = 0; trial < components_; ++trial) {
        const PointJacobian::Pair& pair = jacobian_.completed(test, trial);
        Lanes* corner = &values_[4 * (test * size + trial)];
        for (int k = 0; k < 16; ++k) corner[k / 4 * size + k % 4][lane] = pair[k];
      }
    }
    for (int c = 0; c < components_; ++c) {
      const double diffusivity = jacobian_.diffusivity(c);
      if (!(diffusivity > 0 && std::isfinite(diffusivity))) refuse_diffusion(site.position);
      range.stiffness.add(diffusivity);
      range.reaction.add(std::abs(jacobian_(c, value_slot, c, value_slot)));
      if (form_.physics->is_definite) continue;
      const Vec3 wind = jacobian_.wind(c);
      const double spacing = site.width / batch_.lattice->element().degree();
      const double speed = norm(wind);
      range.peclet = std::max(range.peclet, speed * spacing / (2 * diffusivity));
      const double tau = streamline_diffusion(form_.upwinding, 2 * speed / spacing, wind, diffusivity);
      for (int k = 0; k < 9 && tau > 0; ++k)
        values_[(4 * c + k / 3) * size + 4 * c + k % 3][lane] += tau * wind[k / 3] * wind[k % 3];
    }
  }

  void write(const Lanes& volume, double* result) const {
    law == Law::diffusion ? write_metric(volume, result) : write_general(volume, result);
  }

  void write_metric(const Lanes& volume, double* result) const {
    const LaneFrame& inverse = points_.inverse();
    for (int b = 0; b < dimension_; ++b) {
      LaneVec3 flux;
      for (int k = 0; k < 3; ++k)
        flux[k] = volume * (entry(k, 0) * inverse[b][0] + entry(k, 1) * inverse[b][1] + entry(k, 2) * inverse[b][2]);
      for (int a = 0; a <= b; ++a) at(result, term_of(a, b)) = dot(inverse[a], flux);
    }
    at(result, term_count(dimension_)) = volume * entry(value_slot, value_slot);
  }

  void write_general(const Lanes& volume, double* result) const {
    const LaneFrame& inverse = points_.inverse();
    // Takes four slots in space to the derivative along an axis of the cell, or to the value.
    const auto mapped = [&](int a, const auto& slot) -> Lanes {
      return a == dimension_ ? Lanes(slot(value_slot))
                             : inverse[a][0] * slot(0) + inverse[a][1] * slot(1) + inverse[a][2] * slot(2);
    };
    const int n = dimension_ + 1;
    std::array<Lanes, 4> half;
    for (int row = 0; row < components_ * n; ++row) {
      for (int j = 0; j < components_; ++j) {
        for (int l = 0; l < 4; ++l)
          half[l] =
              volume * mapped(row % n, [&](int k) -> const Lanes& { return entry(4 * (row / n) + k, 4 * j + l); });
        for (int b = 0; b < n; ++b)
          at(result, (row * components_ + j) * n + b) = mapped(b, [&](int l) -> const Lanes& { return half[l]; });
      }
    }
  }

  const Form& form_;
  const Batch& batch_;
  std::span<MaterialRange> ranges_;
  int dimension_;
  bool is_axisymmetric_;
  int components_;
  BatchPoints points_;
  std::vector<Lanes> values_;  // the Jacobian at the point that was sampled last
  PointJacobian jacobian_;
};

}  // namespace

std::unique_ptr<PointSampler> jacobian_sampler(const Nodes& nodes, const Batch& batch, const Form& form,
                                               std::span<MaterialRange> ranges) {
  return std::make_unique<JacobianSampler>(nodes, batch, form, ranges);
}

}  // namespace hangfem
