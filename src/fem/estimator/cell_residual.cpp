#include "fem/estimator/cell_residual.h"

#include <algorithm>

#include "fem/kernels/lane_kernels.h"

namespace hangfem {

CellResidual::CellResidual(const Nodes& nodes, const Batch& batch, std::span<const double> fields,
                           const BalanceLaw& law, TraceLayout layout)
    : batch_(batch),
      law_(law),
      layout_(layout),
      points_(nodes, batch, fields, 1, 0, law.rate),
      volumes_(rule_.size()),
      divergences_(rule_.size(), Lanes::Zero()),
      values_(layout.equations * rule_.size(), Lanes::Zero()),
      stiffnesses_(values_.size(), Lanes::Ones()),
      sources_(rule_.size() * batch_width),
      fluxes_(values_.size() * element_.dimension() * batch_width),
      rows_(layout.equations * tables_.rows * batch_width) {
  const Physics& physics = *law.physics;
  if (physics.law != Law::general && physics.is_isotropic && !physics.has_prestress() && !points_.has_rate() &&
      !nodes.mesh().is_axisymmetric())
    materials_ = {Array<double>(sources_.size()), Array<double>(sources_.size())};
}

// As the kernels do, this needs only the materials.
void CellResidual::sample_in_lanes(std::size_t q, Fluxes& fluxes) {
  const Lanes stiffness = at(materials_.stiffness.data(), q);
  const Lanes second = at(materials_.second.data(), q);
  const auto count = static_cast<int>(layout_.equations);
  if (law_.physics->law == Law::diffusion) {
    for (int k = 0; k < 3; ++k) fluxes[0][k] = stiffness * points_.slope(0, k);
    values_[q] = second * points_.sample(0, element_.dimension(), q);
    stiffnesses_[q] = stiffness;
    return;
  }
  Lanes pressure = Lanes::Zero();
  for (int c = 0; c < count; ++c) pressure += second * points_.slope(c, c);
  for (int c = 0; c < count; ++c) {
    fluxes[c][2] = 0;
    for (int k = 0; k < count; ++k) fluxes[c][k] = stiffness * (points_.slope(c, k) + points_.slope(k, c));
    fluxes[c][c] += stiffness * pressure;
    stiffnesses_[c * rule_.size() + q] = stiffness * (2 + second.max(0));
  }
}

void CellResidual::sample_by_lane(int cell, std::size_t q, Fluxes& fluxes) {
  const std::size_t count = rule_.size();
  const std::optional<int>& multiplier = law_.physics->multiplier;
  for (std::size_t e = 0; e < layout_.equations && batch_.lanes() < batch_width; ++e) fluxes[e].fill(Lanes::Zero());
  PointTerms terms;
  for (int lane = 0; lane < batch_.lanes(); ++lane) {
    PointState& state = points_.state(lane);
    if (law_.discontinuous_multiplier) {
      state[multiplier.value()].value =
          law_.discontinuous_multiplier(batch_.lattice->cell(cell, batch_.roots[lane]), rule_[q].xi);
    }
    law_.without_sources(points_.site(lane), state, terms);
    points_.add_inertia(*law_.physics, lane, terms);
    for (std::size_t e = 0; e < layout_.equations; ++e) {
      const Term& term = terms[law_.components[e]];
      for (int k = 0; k < 3; ++k) fluxes[e][k][lane] = term.gradient[k];
      values_[e * count + q][lane] = term.value;
      stiffnesses_[e * count + q][lane] = term.stiffness;
    }
    if (multiplier) divergences_[q][lane] = terms[*multiplier].value;
  }
}

void CellResidual::sample_point(int cell, std::size_t q) {
  const std::size_t count = rule_.size();
  const int dimension = element_.dimension();
  Fluxes fluxes;
  points_.select(q);
  materials_.stiffness.empty() ? sample_by_lane(cell, q, fluxes) : sample_in_lanes(q, fluxes);
  volumes_[q] = points_.determinant() * points_.turn();
  // By Piola's transform, divergence and flux·n keep their form in the shape.
  for (std::size_t k = 0; k < layout_.equations * dimension; ++k) {
    at(fluxes_.data(), k * count + q) = volumes_[q] * dot(points_.inverse()[k % dimension], fluxes[k / dimension]);
  }
}

Lanes CellResidual::operator()(int cell, double* traces) {
  const std::size_t count = rule_.size();
  const int dimension = element_.dimension();
  points_.move_to(cell);
  if (!materials_.stiffness.empty()) law_.physics->materials(batch_, cell, points_.map().positions(), materials_);
  Lanes volume = Lanes::Zero();
  for (std::size_t q = 0; q < count; ++q) {
    sample_point(cell, q);
    volume += rule_[q].weight * points_.determinant();
  }
  if (!batch_.affine || !width_) {
    width_ = volume.unaryExpr([&](double each) { return dimension == 3 ? std::cbrt(each) : std::sqrt(each); }) /
             element_.degree();
  }
  const Lanes& width = *width_;
  Lanes sum = Lanes::Zero();
  for (std::size_t e = 0; e < layout_.equations; ++e) {
    double* rows = &rows_[e * tables_.rows * batch_width];
    lane_kernels<double>().multiply_dense(tables_.matrix, tables_.rows, &fluxes_[e * dimension * count * batch_width],
                                          rows);
    law_.physics->equations[law_.components[e]].source.evaluate(batch_, cell, points_.map().positions(),
                                                                sources_.data());
    for (std::size_t q = 0; q < count; ++q) {
      const Lanes& stiffness = stiffnesses_[e * count + q];
      const Lanes residual = width * (at(rows, q) - volumes_[q] * (values_[e * count + q] - at(sources_.data(), q)));
      sum += rule_[q].weight * (residual / volumes_[q]) * residual / stiffness;
      if (e == 0 && law_.physics->multiplier)
        sum += rule_[q].weight * volumes_[q] * stiffness * divergences_[q].square();
    }
  }
  write_traces(width, traces);
  return sum;
}

void CellResidual::write_traces(const Lanes& width, double* traces) const {
  std::array<Lanes, max_components> greatest;
  for (std::size_t k = 0; k < stiffnesses_.size(); ++k) {
    Lanes& own = greatest[k / rule_.size()];
    const Lanes weighted = stiffnesses_[k] * points_.map().turn(k % rule_.size());
    own = k % rule_.size() == 0 ? weighted : own.max(weighted);
  }
  const std::vector<Facet>& facets = table(element_.shape()).facets;
  const LaneFrame& inverse = points_.inverse();
  for (std::size_t f = 0; f < facets.size(); ++f, traces += layout_.size() * batch_width) {
    const auto [x, y, z] = facets[f].normal;
    Lanes square = Lanes::Zero();
    for (int k = 0; k < 3; ++k) square += (x * inverse[0][k] + y * inverse[1][k] + z * inverse[2][k]).square();
    at(traces, TraceLayout::width) = width;
    at(traces, TraceLayout::area) = points_.determinant() * square.sqrt();
    for (std::size_t e = 0; e < layout_.equations; ++e) {
      const auto row = [&](std::size_t facet) {
        return rows_.data() + (e * tables_.rows + tables_.first_rows[facet]) * batch_width;
      };
      at(traces, TraceLayout::stiffness(e)) = greatest[e];
      std::copy(row(f), row(f + 1), traces + layout_.fluxes(e) * batch_width);
    }
  }
}

}  // namespace hangfem
