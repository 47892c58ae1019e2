#include "fem/operator/coefficients.h"

#include <fmt/core.h>

#include <algorithm>

#include "base/error.h"
#include "fem/kernels/stiffness_tables.h"

namespace hangfem {
namespace {

enum MaterialMember : int { stiffness, lambda, reaction };

[[noreturn]] void refuse_diffusion(const Vec3& position) {
  throw InputError(fmt::format("the physics has no positive and finite diffusion at {}", to_string(position)));
}

}  // namespace

Coefficients::Coefficients(const Form& form, const Batch& batch, std::span<MaterialRange> ranges)
    : form_(&form),
      batch_(&batch),
      ranges_(ranges),
      dimension_(batch.lattice->element().dimension()),
      components_(form.physics->components()),
      by_material_(form.physics->law != Law::general),
      law_(components_ == 1 && form.physics->is_definite ? Law::diffusion : form.physics->law),
      values_(by_material_ ? 3 : 16 * components_ * components_, Lanes::Zero()) {
  values_[stiffness] = 1;  // Idle lanes have no volume, so their material does not matter.
  const auto reacts = [&](const Cell& root) { return form.physics->reaction.in(root.tree()).constant() != 0.0; };
  const bool has_mass = !by_material_ || std::ranges::any_of(batch.roots, reacts);
  count_ = std::array{term_count(dimension_) + (has_mass ? 1 : 0), all_terms(dimension_),
                      components_ * components_ * general_terms(dimension_)}[static_cast<int>(law_)];
}

void Coefficients::sample(int lane, const Vec3& position) {
  const int tree = batch_->roots[lane].tree();
  const Material material = form_->physics->material(tree, position);
  ranges_[tree].stiffness.add(material.stiffness);
  ranges_[tree].reaction.add(material.reaction);
  values_[stiffness][lane] = material.stiffness;
  values_[lambda][lane] = material.lambda;
  values_[reaction][lane] = material.reaction;
}

void Coefficients::sample(int lane, BatchPoints& points) {
  if (by_material_) return sample(lane, points.position(lane));
  const Site site = points.site(lane);
  jacobian_.clear();
  form_->physics->linearise(site, points.state(lane), jacobian_);
  MaterialRange& range = ranges_[site.tree];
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
    if (form_->physics->is_definite) continue;
    const Vec3 wind = jacobian_.wind(c);
    const double spacing = site.width / batch_->lattice->element().degree();
    const double speed = norm(wind);
    range.peclet = std::max(range.peclet, speed * spacing / (2 * diffusivity));
    const double tau = streamline_diffusion(form_->upwinding, 2 * speed / spacing, wind, diffusivity);
    for (int k = 0; k < 9 && tau > 0; ++k)
      values_[(4 * c + k / 3) * size + 4 * c + k % 3][lane] += tau * wind[k / 3] * wind[k % 3];
  }
}

void Coefficients::write_pair(const LaneFrame& inverse, const Lanes& volume, int i, int j, double* terms) const {
  const Lanes mu = volume * values_[stiffness];
  const auto metric = [&](int a, int b) -> Lanes {
    if (law_ == Law::diffusion) return mu * dot(inverse[a], inverse[b]);
    const Lanes coupled = mu * inverse[a][j] * inverse[b][i] + volume * values_[lambda] * inverse[a][i] * inverse[b][j];
    return i == j ? coupled + mu * dot(inverse[a], inverse[b]) : coupled;
  };
  for (int b = 0; b < dimension_ && !by_material_; ++b) {
    LaneVec3 flux;
    for (int k = 0; k < 3; ++k)
      flux[k] = volume * (entry(k, 0) * inverse[b][0] + entry(k, 1) * inverse[b][1] + entry(k, 2) * inverse[b][2]);
    for (int a = 0; a <= b; ++a) at(terms, term_of(a, b)) = dot(inverse[a], flux);
  }
  for (int b = 0; b < dimension_ && by_material_; ++b) {
    for (int a = 0; a <= b; ++a) {
      at(terms, term_of(a, b)) = metric(a, b);
      if (i == j || a == b) continue;
      at(terms, skew_term_of(dimension_, a, b)) = (metric(a, b) - metric(b, a)) / 2;
      at(terms, term_of(a, b)) -= at(terms, skew_term_of(dimension_, a, b));
    }
  }
  if (count_ > term_count(dimension_)) {
    at(terms, term_count(dimension_)) = volume * (by_material_ ? values_[reaction] : entry(value_slot, value_slot));
  }
}

void Coefficients::write_general(const LaneFrame& inverse, const Lanes& volume, double* terms) const {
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
        half[l] = volume * mapped(row % n, [&](int k) -> const Lanes& { return entry(4 * (row / n) + k, 4 * j + l); });
      for (int b = 0; b < n; ++b)
        at(terms, (row * components_ + j) * n + b) = mapped(b, [&](int l) -> const Lanes& { return half[l]; });
    }
  }
}

void Coefficients::write_point(const LaneFrame& inverse, const Lanes& volume, double* terms) const {
  if (law_ == Law::diffusion) return write_pair(inverse, volume, 0, 0, terms);
  if (law_ == Law::general) return write_general(inverse, volume, terms);
  const Lanes scale = (volume * values_[stiffness]).sqrt();
  for (int m = 0; m < count_ - 1; ++m) at(terms, m) = scale * inverse[m / dimension_][m % dimension_];
  at(terms, count_ - 1) = values_[lambda] / values_[stiffness];
}

}  // namespace hangfem
