#include "physics/fluxes.h"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <numeric>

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
  BatchFluxes(const Nodes& nodes, const Batch& batch, const SampleTables& tables, const FluxLaw& law)
      : nodes_(nodes),
        batch_(batch),
        tables_(tables),
        law_(law),
        map_(nodes.mesh(), batch, tables.points),
        numbers_(std::size_t{batch_width} * batch.lattice->element().node_count()),
        in_cell_(numbers_.size()),
        values_(count_ * batch_width),
        slopes_(values_.size() * dimension_ * components_),
        gradients_(count_),
        fluxes_(values_.size() * law.components),
        keys_(values_.size() * FluxLaw::key_size) {
    for (LaneFrame& gradient : gradients_) gradient.fill({Lanes::Zero(), Lanes::Zero(), Lanes::Zero()});
  }

  void move_to(int cell, std::span<const double> u) {
    map_.move_to(cell);
    differentiate(cell, u);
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

  // The points must be the nodes.
  void add_to(NodalAverage& average, std::span<double> moduli, int cell) {
    if (last_keys_.empty() || std::memcmp(keys_.data(), last_keys_.data(), keys_.size() * sizeof(double)) != 0)
      round_keys();
    const std::size_t first = batch_.cell_number(0, cell);
    const int lanes = batch_.lanes();
    for (std::size_t q = 0; q < count_; ++q) {
      const double* fluxes = &fluxes_[q * law_.components * batch_width];
      for (int lane = 0; lane < lanes; ++lane) {
        average.add(first + lane, static_cast<int>(q), numbers_[q * batch_width + lane], fluxes + lane, batch_width,
                    materials_[q * batch_width + lane]);
      }
    }
    std::copy_n(moduli_.begin(), lanes, &moduli[first]);
  }

  // At the first point.
  [[nodiscard]] double flux(int lane, int component) const { return at(fluxes_.data(), component)[lane]; }

 private:
  // Most cells have those of the last.
  void round_keys() {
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
  }

  void differentiate(int cell, std::span<const double> u) {
    for (std::size_t i = 0; const int node : batch_.lattice->cell_nodes(cell)) {
      const int first = nodes_.number(batch_, 0, node);
      std::fill_n(&numbers_[i], batch_width, first);
      if (first < nodes_.interior_count()) {
        std::iota(&numbers_[i], &numbers_[i] + batch_.lanes(), first);
      } else {
        for (int lane = 1; lane < batch_.lanes(); ++lane) numbers_[i + lane] = nodes_.number(batch_, lane, node);
      }
      i += batch_width;
    }
    const LaneKernels<double>& kernels = lane_kernels<double>();
    for (int c = 0; c < components_; ++c) {
      const std::span<const double> own = nodes_.component(u, c);
      std::ranges::transform(numbers_, in_cell_.begin(), [&](int number) { return own[number]; });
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
  BatchMap map_;
  std::vector<int> numbers_;  // [node][lane]
  Array<double> in_cell_;     // likewise
  Array<double> values_;
  Array<double> slopes_;  // [component][point][axis][lane]
  std::vector<LaneFrame> gradients_;
  Array<double> fluxes_;
  Array<double> keys_;
  Array<double> last_keys_;
  std::vector<NodalAverage::MaterialKey> materials_;  // from those, [point][lane]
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
      BatchFluxes fluxes(nodes, batch, cached(&element, [&] { return SampleTables(element, node_points(element)); }),
                         law);
      for (int cell = 0; cell < batch.lattice->cell_count(); ++cell) {
        fluxes.move_to(cell, u);
        fluxes.add_to(average, moduli, cell);
      }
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
    BatchFluxes fluxes(nodes, batch, tables, law);
    fluxes.move_to(batch.lattice->cell_at(point->lane.root(), place.point), u);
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
