#pragma once

#include <span>
#include <vector>

#include "fem/dofs/nodes.h"

namespace hangfem {

/// A copy of some fields that outlives their nodes, to carry a solution to the next mesh.
class Snapshot {
 public:
  /// `fields` is [field][node]. Collective.
  Snapshot(const Nodes& nodes, std::span<const double> fields);
  /// From this rank's `regions` and `values`.
  Snapshot(std::size_t field_count, std::vector<Region> regions, std::vector<double> values)
      : field_count_(field_count), regions_(std::move(regions)), values_(std::move(values)) {}

  [[nodiscard]] std::size_t field_count() const { return field_count_; }
  /// In tree order.
  [[nodiscard]] const std::vector<Region>& regions() const { return regions_; }
  /// [region][field][lattice node]
  [[nodiscard]] const std::vector<double>& values() const { return values_; }
  /// The number of a region's lattice nodes.
  static std::size_t size_of(const Region& region, Basis basis);

  /// The fields at the nodes of a mesh whose cells are those of the old one, their children or their parents. The basis
  /// must be the same. `merged` becomes 1 at the nodes of such parents, and 0 at the others. Collective.
  [[nodiscard]] std::vector<double> on(const Nodes& nodes, std::vector<double>* merged = nullptr) const;

 private:
  std::size_t field_count_;
  std::vector<Region> regions_;
  std::vector<double> values_;
};

}  // namespace hangfem
