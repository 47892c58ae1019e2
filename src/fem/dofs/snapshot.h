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

  /// The fields at the nodes of a mesh whose cells are those of the old one, their children or their parents. The basis
  /// must be the same. Collective.
  [[nodiscard]] std::vector<double> on(const Nodes& nodes) const;

 private:
  std::size_t field_count_;
  std::vector<Region> regions_;
  std::vector<double> values_;  // [region][field][lattice node]
};

}  // namespace hangfem
