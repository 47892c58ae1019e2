#pragma once

#include <span>
#include <string>
#include <vector>

#include "fem/dofs/nodal_average.h"

namespace hangfem {

/// A view of a result by node, [component][node]. Several components are a vector in space, unless they
/// have `parts`.
struct NodalField {
  std::string name;
  std::span<const double> values;
  int components = 1;
  const NodeCopies* copies = nullptr;   ///< if it has values for them too, after those of the nodes
  std::vector<std::string> parts = {};  ///< the names of its components

  [[nodiscard]] std::span<const double> component(int c) const {
    return values.subspan(c * (values.size() / components), values.size() / components);
  }
};

/// The length of a vector at each node and copy.
std::vector<double> lengths(const NodalField& field);

struct Extreme {
  double value = 0;
  Place place = {};
  int level = -max_level;  ///< of the finest cell there
};

/// The least and the greatest value of a scalar at the nodes, or those of a vector's length. Of several nodes with that
/// value it gives any. Collective.
std::array<Extreme, 2> extremes(const Nodes& nodes, const NodalField& field);

}  // namespace hangfem
