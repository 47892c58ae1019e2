#include "fem/dofs/nodal_field.h"

#include <algorithm>
#include <cmath>

#include "base/communication.h"
#include "base/range.h"

namespace hangfem {
namespace {

// A node of one of this rank's cells that has the value, itself or in a copy.
std::optional<Vec3> position_of(const Nodes& nodes, const NodalField& field, double value) {
  const std::span<const double> of_copies = field.values.subspan(nodes.count());
  const auto copy = std::ranges::find(of_copies, value);
  const int original = copy != of_copies.end() ? field.copies->originals[copy - of_copies.begin()] : -1;
  for (const Batch& batch : nodes.batches()) {
    for (int node = 0; node < batch.lattice->node_count(); ++node) {
      for (int lane = 0; lane < batch.lanes(); ++lane) {
        const int number = nodes.number(batch, lane, node);
        if (field.values[number] == value || number == original) return nodes.mesh().position(batch.place(lane, node));
      }
    }
  }
  return std::nullopt;
}

}  // namespace

std::vector<double> lengths(const Nodes& nodes, const NodalField& field) {
  std::vector<double> result(nodes.count());
  for (int c = 0; c < field.components; ++c) {
    const std::span<const double> own = nodes.component(field.values, c);
    for (std::size_t node = 0; node < own.size(); ++node) result[node] += own[node] * own[node];
  }
  for (double& length : result) length = std::sqrt(length);
  return result;
}

std::array<Extreme, 2> extremes(const Nodes& nodes, const NodalField& field) {
  if (field.components > 1) return extremes(nodes, {field.name, lengths(nodes, field)});
  Range own;
  for (const double value : field.values) own.add(value);
  std::array<Extreme, 2> result{{{-global_max(nodes.comm(), -own.lowest)}, {global_max(nodes.comm(), own.highest)}}};
  for (Extreme& extreme : result) {
    const bool is_here = extreme.value == own.lowest || extreme.value == own.highest;
    for (const std::optional<Vec3>& position :
         gather_all(nodes.comm(), is_here ? position_of(nodes, field, extreme.value) : std::nullopt)) {
      extreme.position = position.value_or(extreme.position);
    }
  }
  return result;
}

}  // namespace hangfem
