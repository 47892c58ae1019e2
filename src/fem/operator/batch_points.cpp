#include "fem/operator/batch_points.h"

#include <cassert>

#include "fem/kernels/lane_kernels.h"
#include "fem/operator/physics.h"

namespace hangfem {

double cell_width(Shape shape, double determinant) {
  const double volume = std::abs(determinant) / static_cast<double>(table(shape).orientations.size());
  return dimension_of(shape) == 3 ? std::cbrt(volume) : std::sqrt(volume);
}

BatchPoints::BatchPoints(const Nodes& nodes, const Batch& batch, std::span<const double> u, double ease,
                         int extra_degree, std::span<const double> rate)
    : BatchPoints(nodes, batch, point_tables(batch.lattice->element(), extra_degree), u, ease, rate) {}

BatchPoints::BatchPoints(const Nodes& nodes, const Batch& batch, const PointTables& tables, std::span<const double> u,
                         double ease, std::span<const double> rate)
    : batch_(&batch),
      tables_(&tables),
      rule_(&tables_->rule),
      map_(nodes.mesh(), batch, *rule_),
      ease_(ease),
      components_(u.empty() ? 0 : static_cast<int>(u.size()) / nodes.count()),
      functions_(rate.empty() ? components_ : 2 * components_) {
  assert(u.size() % nodes.count() == 0 && components_ <= max_components);
  const std::size_t plane = std::size_t{batch_width} * batch.lattice->node_count();
  in_region_.resize(functions_ * plane);
  for (int c = 0; c < functions_; ++c)
    nodes.load(batch, nodes.component(c < components_ ? u : rate, c % components_), &in_region_[c * plane]);
  samples_.resize(count() * functions_ * (nodes.mesh().dimension() + 1) * batch_width);
}

void BatchPoints::move_to(int cell) {
  map_.move_to(cell);
  if (!batch_->affine) widths_.reset();
  const Lattice& lattice = *batch_->lattice;
  cell_ = cell;
  has_cells_ = false;
  const std::span<const int> nodes = lattice.cell_nodes(cell);
  const std::size_t rows = (lattice.element().dimension() + 1) * count();
  for (int c = 0; c < functions_; ++c) {
    in_cell_.resize(nodes.size() * batch_width);
    for (std::size_t i = 0; i < nodes.size(); ++i)
      at(in_cell_.data(), i) = at(in_region_.data(), c * lattice.node_count() + nodes[i]);
    lane_kernels<double>().multiply_dense({tables_->forward.as<double>(), rows * nodes.size()}, rows, in_cell_.data(),
                                          &samples_[c * rows * batch_width]);
  }
}

void BatchPoints::select(std::size_t q) {
  q_ = q;
  if (q == 0 || !batch_->affine) {
    inverse_ = map_.inverse(q);
    determinant_ = map_.volume(q);
  }
  const int dimension = batch_->lattice->element().dimension();
  for (int c = 0; c < components_; ++c) {
    const auto sample = [&](int a) { return this->sample(c, a, q); };
    for (int k = 0; k < 3; ++k) {
      at_point_[c][k] = sample(0) * inverse_[0][k] + sample(1) * inverse_[1][k];
      if (dimension == 3) at_point_[c][k] += sample(2) * inverse_[2][k];
    }
    at_point_[c][value_slot] = sample(dimension);
  }
}

Site BatchPoints::site(int lane) {
  if (!widths_) {
    widths_ = determinant_.unaryExpr([&](double each) { return cell_width(batch_->lattice->element().shape(), each); });
  }
  for (int each = 0; each < batch_->lanes() && !has_cells_; ++each)
    cells_[each] = batch_->lattice->cell(cell_, batch_->roots[each]);
  has_cells_ = true;
  return {cells_[lane], position(lane), (*widths_)[lane], ease_};
}

void BatchPoints::add_inertia(const Physics& physics, int lane, PointTerms& terms) {
  if (!has_rate()) return;
  const double capacity = physics.capacity_at(site(lane), state(lane));
  for (int c = 0; c < components_; ++c) terms[c].value += c == physics.multiplier ? 0 : capacity * rate(c, lane);
}

PointState& BatchPoints::state(int lane) {
  for (int c = 0; c < components_; ++c) {
    const auto& [x, y, z, value] = at_point_[c];
    state_[c] = {{x[lane], y[lane], z[lane]}, value[lane]};
  }
  return state_;
}

}  // namespace hangfem
