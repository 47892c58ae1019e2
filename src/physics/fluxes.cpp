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
#include "fem/operator/batch_points.h"

namespace hangfem {
namespace {

PointTables tables_inside(const Element& element, std::vector<QuadraturePoint> points) {
  for (QuadraturePoint& point : points) point.xi = just_inside(element.shape(), point.xi);
  return tables_at(element, std::move(points));
}

// The fluxes in one cell after another of all regions of a batch.
class BatchFluxes {
 public:
  BatchFluxes(const Nodes& nodes, const Batch& batch, std::span<const double> u, const PointTables& tables,
              const FluxLaw& law)
      : nodes_(nodes),
        batch_(batch),
        law_(law),
        points_(nodes, batch, tables, u),
        gradients_(count_),
        fluxes_(count_ * batch_width * law.components),
        keys_(count_ * batch_width * FluxLaw::key_size) {
    for (LaneFrame& gradient : gradients_) gradient.fill({Lanes::Zero(), Lanes::Zero(), Lanes::Zero()});
  }

  void move_to(int cell) {
    points_.move_to(cell);
    for (std::size_t q = 0; q < count_; ++q) {
      points_.select(q);
      for (int e = 0; e < 3 * nodes_.basis().components; ++e) gradients_[q][e / 3][e % 3] = points_.slope(e / 3, e % 3);
    }
    const LaneFrame& inverse = points_.inverse();
    const Lanes width = (dot(inverse[0], inverse[0]) + dot(inverse[1], inverse[1])).rsqrt();
    const double* values = points_.sample(0, nodes_.mesh().dimension(), 0).data();
    law_.evaluate({&batch_, cell, points_.map().positions(), values, gradients_, width}, fluxes_.data(), keys_.data());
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

  const Nodes& nodes_;
  const Batch& batch_;
  const FluxLaw& law_;
  BatchPoints points_;
  std::size_t count_ = points_.count();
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
      const PointTables& tables = cached(&element, [&] { return tables_inside(element, node_points(element)); });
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
    const PointTables tables = tables_inside(*point->element, {QuadraturePoint{point->xi}});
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
