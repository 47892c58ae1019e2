#include "fem/dofs/nodal_field.h"

#include <algorithm>
#include <cmath>

#include "base/communication.h"
#include "base/range.h"

namespace hangfem {
namespace {

// A node of this rank's finest cell that has the value, itself or in a copy.
Extreme find_value(const Nodes& nodes, const NodalField& field, double value) {
  const std::span<const double> of_copies = field.values.subspan(nodes.count());
  const auto copy = std::ranges::find(of_copies, value);
  const int original = copy != of_copies.end() ? field.copies->originals[copy - of_copies.begin()] : -1;
  Extreme found{value};
  for (const Batch& batch : nodes.batches()) {
    const auto is_finer = [&](const Cell& root) {
      return nodes.mesh().level(root) + batch.lattice->depth() > found.level;
    };
    if (std::ranges::none_of(batch.roots, is_finer)) continue;
    for (int node = 0; node < batch.lattice->node_count(); ++node) {
      for (int lane = 0; lane < batch.lanes(); ++lane) {
        const int number = nodes.number(batch, lane, node);
        if (field.values[number] != value && number != original) continue;
        const int level = nodes.mesh().leaf_level(batch.region(lane));
        if (level > found.level) found = {value, batch.place(lane, node), level};
      }
    }
  }
  return found;
}

}  // namespace

std::vector<double> lengths(const NodalField& field) {
  std::vector<double> result(field.values.size() / field.components);
  for (int c = 0; c < field.components; ++c) {
    const std::span<const double> own = field.component(c);
    for (std::size_t node = 0; node < own.size(); ++node) result[node] += own[node] * own[node];
  }
  for (double& length : result) length = std::sqrt(length);
  return result;
}

std::array<Extreme, 2> extremes(const Nodes& nodes, const NodalField& field) {
  if (field.components > 1) return extremes(nodes, {field.name, lengths(field), 1, field.copies});
  Range own;
  for (const double value : field.values) own.add(value);
  std::array<Extreme, 2> result{{{-global_max(nodes.comm(), -own.lowest)}, {global_max(nodes.comm(), own.highest)}}};
  for (Extreme& extreme : result) {
    const bool is_here = extreme.value == own.lowest || extreme.value == own.highest;
    const Extreme nearest = is_here ? find_value(nodes, field, extreme.value) : extreme;
    extreme = std::ranges::max(gather_all(nodes.comm(), nearest), {}, &Extreme::level);
  }
  return result;
}

}  // namespace hangfem
