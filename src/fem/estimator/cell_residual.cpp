#include "fem/estimator/cell_residual.h"

#include <algorithm>

#include "fem/element/quadrature.h"
#include "fem/kernels/stiffness_tables.h"
#include "fem/operator/batch_points.h"

namespace hangfem {
namespace {

// sum += factor · column
void add_column(const double* __restrict column, double factor, std::size_t count, double* __restrict sum) {
  for (std::size_t i = 0; i < count; ++i) sum[i] += factor * column[i];
}

}  // namespace

CellResidual::CellResidual(const Nodes& nodes, std::span<const double> fields, const BalanceLaw& law,
                           const Element& element, TraceLayout layout)
    : nodes_(nodes),
      fields_(fields),
      law_(law),
      element_(element),
      layout_(layout),
      tables_(flux_tables(element)),
      points_(tabulation(element).points),
      from_nodes_(point_tables(element).backward.as<double>()),
      field_count_(fields.size() / nodes.count()),
      terms_(points_.size()),
      volumes_(points_.size()),
      samples_(field_count_ * (element.dimension() + 1) * points_.size()),
      fluxes_(layout.equations * element.dimension() * points_.size()),
      rows_(layout.equations * tables_.rows) {}

void CellResidual::interpolate(std::span<const int> numbers) {
  const std::size_t size = samples_.size() / field_count_;
  std::fill(samples_.begin(), samples_.end(), 0.0);
  for (std::size_t f = 0; f < field_count_; ++f) {
    for (std::size_t i = 0; i < numbers.size(); ++i) {
      add_column(from_nodes_ + i * size, fields_[f * nodes_.count() + numbers[i]], size, &samples_[f * size]);
    }
  }
}

double CellResidual::operator()(const Cell& cell, std::span<const int> numbers, double* traces) {
  const std::size_t dimension = element_.dimension();
  const std::size_t count = points_.size();
  const CellMap map = nodes_.mesh().map(cell);
  interpolate(numbers);
  Site site{cell.tree()};
  const Vec3 origin = map.position({});
  Frame jacobian{};
  Frame inverse{};
  double volume = 0;
  for (std::size_t q = 0; q < count; ++q) {
    const Vec3& xi = points_[q].xi;
    if (q == 0 || !map.affine()) inverse = dual(jacobian = map.jacobian(xi));
    site.position = map.affine() ? origin + jacobian * xi : map.position(xi);
    volumes_[q] = std::abs(determinant(jacobian));
    if (q == 0 && law_.physics->law == Law::general) site.width = cell_width(cell.shape, volumes_[q]);
    volume += points_[q].weight * volumes_[q];
    for (std::size_t f = 0; f < field_count_; ++f) {
      const double* sample = &samples_[f * (dimension + 1) * count + q];
      state_[f].gradient = inverse * Vec3{sample[0], sample[count], dimension == 3 ? sample[2 * count] : 0};
      state_[f].value = sample[dimension * count];
    }
    law_.at(cell, xi, site, state_, terms_[q]);
    // By Piola's transform, divergence and flux·n keep their form in the shape.
    for (std::size_t k = 0; k < layout_.equations * dimension; ++k) {
      fluxes_[k * count + q] =
          volumes_[q] * dot(inverse[k % dimension], terms_[q][law_.components[k / dimension]].gradient);
    }
  }

  const double width = (dimension == 3 ? std::cbrt(volume) : std::sqrt(volume)) / element_.degree();
  const double sum = integrate_residual(width);
  write_traces(inverse, volumes_.back(), width, traces);
  return sum;
}

// Leaves the divergence and the normal fluxes in rows_.
double CellResidual::integrate_residual(double width) {
  const std::size_t dimension = element_.dimension();
  const std::size_t count = points_.size();
  const std::size_t rows = tables_.rows;
  std::fill(rows_.begin(), rows_.end(), 0.0);
  const std::optional<int>& multiplier = law_.physics->multiplier;
  double sum = 0;
  for (std::size_t e = 0; e < layout_.equations; ++e) {
    for (std::size_t k = 0; k < dimension * count; ++k) {
      add_column(&tables_.matrix[k * rows], fluxes_[e * dimension * count + k], rows, &rows_[e * rows]);
    }
    for (std::size_t q = 0; q < count; ++q) {
      const Term& term = terms_[q][law_.components[e]];
      const double residual = width * (rows_[e * rows + q] / volumes_[q] - term.value);
      const double divergence = e == 0 && multiplier ? terms_[q][*multiplier].value : 0;
      sum += points_[q].weight * volumes_[q] *
             (residual * residual / term.stiffness + term.stiffness * divergence * divergence);
    }
  }
  return sum;
}

void CellResidual::write_traces(const Frame& inverse, double determinant, double width, double* traces) const {
  std::array<double, max_components> stiffness{};
  for (const PointTerms& terms : terms_) {
    for (std::size_t e = 0; e < layout_.equations; ++e)
      stiffness[e] = std::max(stiffness[e], terms[law_.components[e]].stiffness);
  }
  const std::vector<Facet>& facets = table(element_.shape()).facets;
  for (std::size_t f = 0; f < facets.size(); ++f, traces += layout_.size()) {
    const auto [x, y, z] = facets[f].normal;
    traces[TraceLayout::width] = width;
    traces[TraceLayout::area] = determinant * norm(inverse * to_reference({x, y, z}, 1));
    for (std::size_t e = 0; e < layout_.equations; ++e) {
      const double* rows = &rows_[e * tables_.rows];
      traces[TraceLayout::stiffness(e)] = stiffness[e];
      std::copy(rows + tables_.first_rows[f], rows + tables_.first_rows[f + 1], traces + layout_.fluxes(e));
    }
  }
}

}  // namespace hangfem
