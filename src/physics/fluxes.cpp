#include "physics/fluxes.h"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <map>

#include "base/cached.h"
#include "base/communication.h"
#include "base/error.h"
#include "base/log.h"
#include "fem/dofs/point_values.h"
#include "fem/kernels/batch_map.h"
#include "fem/kernels/lane_kernels.h"

namespace hangfem {
namespace {

struct SampleTables {
  SampleTables(const Element& element, std::span<const QuadraturePoint> places) {
    for (const QuadraturePoint& place : places) {
      const Vec3 xi = points.emplace_back(QuadraturePoint{just_inside(element.shape(), place.xi)}).xi;
      std::ranges::copy(element.values(xi), std::back_inserter(values));
      const std::vector<Vec3> gradients = element.gradients(xi);
      for (int a = 0; a < element.dimension(); ++a) {
        for (const Vec3& gradient : gradients) slopes.push_back(gradient[a]);
      }
    }
  }

  std::vector<QuadraturePoint> points;
  std::vector<double> values;  // [point][node]
  std::vector<double> slopes;  // [point][axis][node]
};

// The fluxes in one cell after another of all regions of a batch.
class BatchFluxes {
 public:
  BatchFluxes(const Nodes& nodes, const Batch& batch, std::span<const double> u, const SampleTables& tables,
              const FluxLaw& law)
      : nodes_(nodes),
        batch_(batch),
        tables_(tables),
        law_(law),
        map_(nodes.mesh(), batch, tables.points),
        in_region_(components_ * plane_),
        in_cell_(std::size_t{batch_width} * batch.lattice->element().node_count()),
        values_(count_ * batch_width),
        slopes_(values_.size() * dimension_ * components_),
        gradients_(count_),
        fluxes_(values_.size() * law.components),
        keys_(values_.size() * FluxLaw::key_size) {
    for (LaneFrame& gradient : gradients_) gradient.fill({Lanes::Zero(), Lanes::Zero(), Lanes::Zero()});
    for (int c = 0; c < components_; ++c) nodes.load(batch, nodes.component(u, c), &in_region_[c * plane_]);
  }

  void move_to(int cell) {
    map_.move_to(cell);
    differentiate(cell);
    LaneFrame inverse;
    for (std::size_t q = 0; q < count_; ++q) {
      if (q == 0 || !batch_.affine) inverse = map_.inverse(q);
      for (int c = 0; c < components_; ++c) {
        const auto slope = [&](int a) { return at(slopes_.data(), (c * count_ + q) * dimension_ + a); };
        for (int k = 0; k < 3; ++k) {
          gradients_[q][c][k] = slope(0) * inverse[0][k] + slope(1) * inverse[1][k];
          if (dimension_ == 3) gradients_[q][c][k] += slope(2) * inverse[2][k];
        }
      }
    }
    const Lanes width = (dot(inverse[0], inverse[0]) + dot(inverse[1], inverse[1])).rsqrt();
    law_.evaluate({&batch_, cell, map_.positions(), values_.data(), gradients_, width}, fluxes_.data(), keys_.data());
  }

  // The points must be the nodes. Most cells have the material of their region's first point, and are summed in lanes.
  void add_to(NodalAverage& average, std::span<double> moduli) {
    const Lattice& lattice = *batch_.lattice;
    const std::size_t size = law_.components * std::size_t{batch_width};
    Array<double> sums(lattice.node_count() * size);
    std::vector<int> counts(lattice.node_count());
    std::vector<int> usual_cells;
    for (int cell = 0; cell < lattice.cell_count(); ++cell) {
      move_to(cell);
      if (last_keys_.empty() || std::memcmp(keys_.data(), last_keys_.data(), keys_.size() * sizeof(double)) != 0)
        round_keys();
      std::copy_n(moduli_.begin(), batch_.lanes(), &moduli[batch_.cell_number(0, cell)]);
      if (!is_usual_) {
        add_cell(cell, average);
        continue;
      }
      usual_cells.push_back(cell);
      for (const double* flux = fluxes_.data(); const int node : lattice.cell_nodes(cell)) {
        for (int c = 0; c < law_.components; ++c, flux += batch_width) at(&sums[node * size], c) += at(flux, 0);
        ++counts[node];
      }
    }
    std::map<std::pair<int, int>, int> copies;  // by node and lane
    for (int node = 0; node < lattice.node_count(); ++node) {
      for (int lane = 0; lane < batch_.lanes() && counts[node] > 0; ++lane) {
        const int number = nodes_.number(batch_, lane, node);
        const int copy = average.add(number, &sums[node * size + lane], batch_width, usual_[lane], counts[node]);
        if (copy != number) copies[{node, lane}] = copy;
      }
    }
    for (std::size_t k = 0; k < usual_cells.size() * count_ && !copies.empty(); ++k) {
      const int cell = usual_cells[k / count_];
      const int node = lattice.cell_nodes(cell)[k % count_];
      for (auto each = copies.lower_bound({node, 0}); each != copies.end() && each->first.first == node; ++each)
        average.use({batch_.cell_number(each->first.second, cell), static_cast<int>(k % count_), each->second});
    }
  }

  // At the first point.
  [[nodiscard]] double flux(int lane, int component) const { return at(fluxes_.data(), component)[lane]; }

 private:
  void add_cell(int cell, NodalAverage& average) const {
    for (int q = 0; const int node : batch_.lattice->cell_nodes(cell)) {
      for (int lane = 0; lane < batch_.lanes(); ++lane) {
        const int number = nodes_.number(batch_, lane, node);
        const int copy = average.add(number, &fluxes_[q * law_.components * batch_width + lane], batch_width,
                                     materials_[q * batch_width + lane]);
        if (copy != number) average.use({batch_.cell_number(lane, cell), q, copy});
      }
      ++q;
    }
  }

  // Most cells have those of the last.
  void round_keys() {
    const bool is_first = last_keys_.empty();
    last_keys_ = keys_;
    materials_.resize(count_ * batch_width);
    moduli_ = 0;
    for (std::size_t i = 0; i < keys_.size(); ++i) {
      const std::size_t row = i / batch_width;
      const auto value = static_cast<float>(keys_[i]);
      materials_[row / FluxLaw::key_size * batch_width + i % batch_width][row % FluxLaw::key_size] =
          std::isfinite(value) ? value : 0;
    }
    for (std::size_t q = 0; q < count_; ++q) moduli_ += at(keys_.data(), q * FluxLaw::key_size);
    moduli_ /= static_cast<double>(count_);
    if (is_first) std::copy_n(materials_.begin(), batch_width, usual_.begin());
    is_usual_ = std::equal(usual_.begin(), usual_.end(), materials_.begin()) &&
                std::equal(materials_.begin() + batch_width, materials_.end(), materials_.begin());
  }

  void differentiate(int cell) {
    const LaneKernels<double>& kernels = lane_kernels<double>();
    for (int c = 0; c < components_; ++c) {
      for (std::size_t i = 0; const int node : batch_.lattice->cell_nodes(cell))
        at(in_cell_.data(), i++) = at(&in_region_[c * plane_], node);
      if (c == 0) kernels.multiply_dense(tables_.values, count_, in_cell_.data(), values_.data());
      kernels.multiply_dense(tables_.slopes, dimension_ * count_, in_cell_.data(),
                             &slopes_[c * dimension_ * count_ * batch_width]);
    }
  }

  const Nodes& nodes_;
  const Batch& batch_;
  const SampleTables& tables_;
  const FluxLaw& law_;
  int dimension_ = nodes_.mesh().dimension();
  int components_ = nodes_.basis().components;
  std::size_t count_ = tables_.points.size();
  std::size_t plane_ = std::size_t{batch_width} * batch_.lattice->node_count();
  BatchMap map_;
  Array<double> in_region_;  // [component][lattice node][lane]
  Array<double> in_cell_;    // [node][lane]
  Array<double> values_;
  Array<double> slopes_;  // [component][point][axis][lane]
  std::vector<LaneFrame> gradients_;
  Array<double> fluxes_;
  Array<double> keys_;
  Array<double> last_keys_;
  std::vector<NodalAverage::MaterialKey> materials_;  // from those, [point][lane]
  std::array<NodalAverage::MaterialKey, batch_width> usual_{};
  bool is_usual_ = false;
  Lanes moduli_;
};

}  // namespace

NodalFluxes fluxes_at_nodes(const Nodes& nodes, std::span<const double> u, const FluxLaw& law) {
  const LogScope scope("Fluxes");
  NodalAverage average(nodes, law.components);
  std::vector<double> moduli(nodes.cell_count());
  collectively(nodes.comm(), [&] {
    for (const Batch& batch : nodes.batches()) {
      const Element& element = batch.lattice->element();
      const SampleTables& tables = cached(&element, [&] { return SampleTables(element, node_points(element)); });
      BatchFluxes(nodes, batch, u, tables, law).add_to(average, moduli);
    }
  });
  return {std::move(average).finish(), std::move(moduli)};
}

std::vector<double> flux_at(const Nodes& nodes, std::span<const double> u, const FluxLaw& law, const Place& place) {
  std::vector<double> flux(law.components);
  collectively(nodes.comm(), [&] {
    const std::optional<CellPoint> point = find_cell(nodes, place);
    if (!point) return;
    const SampleTables tables(*point->element, std::array{QuadraturePoint{point->xi}});
    const Batch& batch = *point->lane.batch;
    BatchFluxes fluxes(nodes, batch, u, tables, law);
    fluxes.move_to(batch.lattice->cell_at(point->lane.root(), place.point));
    for (int c = 0; c < law.components; ++c) flux[c] = fluxes.flux(point->lane.lane, c);
  });
  sum_over_ranks(nodes.comm(), flux);
  return flux;
}

std::vector<double> by_component(std::span<const double> values, int components) {
  std::vector<double> result;
  result.reserve(values.size());
  for (int c = 0; c < components; ++c) {
    for (std::size_t i = c; i < values.size(); i += components) result.push_back(values[i]);
  }
  return result;
}

}  // namespace hangfem
