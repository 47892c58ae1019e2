#include "fem/dofs/snapshot.h"

#include <algorithm>

#include "base/communication.h"
#include "fem/dofs/region_index.h"
#include "fem/element/interpolation.h"

namespace hangfem {
namespace {

// Takes the values in an old region to the nodes that a new one has there.
class RegionTransfer {
 public:
  RegionTransfer(const Region& old, const Lattice& old_lattice, const Lane& lane)
      : old_lattice_(old_lattice),
        lane_(lane),
        common_(old.root.level > lane.root().level ? old.root : lane.root()),
        from_(lattice(old_lattice.element(), old.leaf_level() - common_.level)),
        to_(lattice(old_lattice.element(), lane.region().leaf_level() - common_.level)),
        in_old_(common_, from_, old.root),
        in_new_(common_, to_, lane.root()) {}

  void copy(const double* old_values, const Nodes& nodes, std::span<double> field) const {
    std::vector<double> given(from_.node_count());
    for (int n = 0; n < from_.node_count(); ++n)
      given[n] = old_values[old_lattice_.node_at(in_old_(from_.points()[n]))];
    const Weights* rows = to_.depth() > from_.depth() ? &interpolation(from_, to_).matrix : nullptr;
    const int spacing = from_.size() / to_.size();
    for (int n = 0; n < to_.node_count(); ++n) {
      const Point& point = to_.points()[n];
      double value =
          rows != nullptr ? 0 : given[from_.node_at({point[0] * spacing, point[1] * spacing, point[2] * spacing})];
      if (rows != nullptr) for_each_entry(*rows, n, [&](int node, double weight) { value += weight * given[node]; });
      field[nodes.number(*lane_.batch, lane_.lane, lane_.batch->lattice->node_at(in_new_(point)))] = value;
    }
  }

 private:
  const Lattice& old_lattice_;
  Lane lane_;
  Cell common_;
  const Lattice& from_;
  const Lattice& to_;
  Embedding in_old_;
  Embedding in_new_;
};

}  // namespace

Snapshot::Snapshot(const Nodes& nodes, std::span<const double> fields)
    : field_count_(global_max(nodes.comm(), static_cast<int>(fields.size() / std::max(nodes.count(), 1)))) {
  for (const RegionIndex index(nodes); const auto& [batch, lane] : index.lanes()) {
    regions_.push_back(batch->region(lane));
    for (std::size_t f = 0; f < field_count_; ++f) {
      for (int node = 0; node < batch->lattice->node_count(); ++node)
        values_.push_back(fields[f * nodes.count() + nodes.number(*batch, lane, node)]);
    }
  }
}

std::size_t Snapshot::size_of(const Region& region, Basis basis) {
  return lattice(element(region.root.shape, basis), region.depth).node_count();
}

std::vector<double> Snapshot::on(const Nodes& nodes, std::vector<double>* merged) const {
  const auto lattice_of = [&](const Region& region) -> const Lattice& {
    return lattice(element(region.root.shape, nodes.basis()), region.depth);
  };
  ByRank<Region> regions(rank_count(nodes.comm()));
  ByRank<double> values(regions.size());
  const double* next = values_.data();
  for (const Region& region : regions_) {
    const double* first = std::exchange(next, next + field_count_ * lattice_of(region).node_count());
    for (auto [rank, last] = nodes.forest().owners(region.root); rank <= last; ++rank) {
      regions[rank].push_back(region);
      values[rank].insert(values[rank].end(), first, next);
    }
  }

  const std::vector<double> received = joined(exchange(nodes.comm(), std::move(values)));
  const RegionIndex index(nodes);
  std::vector<double> fields(field_count_ * nodes.count());
  if (merged != nullptr) merged->assign(nodes.count(), 0);
  next = received.data();
  for (const Region& region : joined(exchange(nodes.comm(), std::move(regions)))) {
    const Lattice& old = lattice_of(region);
    for (const Lane& lane : index.overlapping(region.root)) {
      const RegionTransfer transfer(region, old, lane);
      if (merged != nullptr && lane.region().leaf_level() < region.leaf_level())
        transfer.copy(std::vector(old.node_count(), 1.0).data(), nodes, *merged);
      for (std::size_t f = 0; f < field_count_; ++f) {
        transfer.copy(next + f * old.node_count(), nodes, nodes.component(std::span(fields), static_cast<int>(f)));
      }
    }
    next += field_count_ * old.node_count();
  }
  return fields;
}

}  // namespace hangfem
