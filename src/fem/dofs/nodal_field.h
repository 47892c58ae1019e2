#pragma once

#include <span>
#include <string>
#include <vector>

#include "fem/dofs/nodal_average.h"

namespace hangfem {

/// A view of a result by node, [component][node]. Several components are a vector in space.
struct NodalField {
  std::string name;
  std::span<const double> values;
  int components = 1;
  const NodeCopies* copies = nullptr;  ///< of a scalar that has values for them too
};

/// The length of a vector at each node.
std::vector<double> lengths(const Nodes& nodes, const NodalField& field);

struct Extreme {
  double value = 0;
  Vec3 position{};
};

/// The least and the greatest value of a scalar at the nodes, or those of a vector's length. Of several nodes with that
/// value it gives any. Collective.
std::array<Extreme, 2> extremes(const Nodes& nodes, const NodalField& field);

}  // namespace hangfem
