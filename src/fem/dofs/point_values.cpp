#include "fem/dofs/point_values.h"

#include <algorithm>

#include "base/communication.h"

namespace hangfem {

std::optional<CellPoint> find_cell(const Nodes& nodes, const Place& place) {
  const Cell speck = Region{nodes.mesh().root(place.tree), max_level}.leaf_at(place.point);
  const RegionIndex regions(nodes);
  const std::span<const Lane> found = regions.overlapping(speck);
  if (found.empty()) return std::nullopt;
  const auto& [batch, lane] = found.front();
  const int number = batch->lattice->cell_at(batch->roots[lane], place.point);
  CellPoint result{batch->lattice->cell(number, batch->roots[lane]), &batch->lattice->element(), {}, {}, found.front()};
  nodes.cell_numbers(*batch, lane, number, result.numbers);
  result.xi = to_reference(result.cell.from_tree(place.point), result.cell.width());
  return result;
}

double value_at(const Nodes& nodes, std::span<const double> u, const Place& place) {
  double value = 0;
  if (const std::optional<CellPoint> point = find_cell(nodes, place)) {
    const std::vector<double> weights = point->element->values(point->xi);
    for (std::size_t i = 0; i < weights.size(); ++i) value += weights[i] * u[point->numbers[i]];
  }
  return global_sum(nodes.comm(), value);
}

Frame gradient_of(const Nodes& nodes, std::span<const double> u, std::span<const int> numbers,
                  std::span<const Vec3> slopes, const Frame& inverse) {
  Frame gradient{};
  for (int c = 0; c < nodes.basis().components; ++c) {
    const std::span<const double> own = nodes.component(u, c);
    for (std::size_t i = 0; i < numbers.size(); ++i) gradient[c] += own[numbers[i]] * slopes[i];
    gradient[c] = inverse * gradient[c];
  }
  return gradient;
}

Vec3 just_inside(Shape shape, const Vec3& xi) { return xi + 1e-6 * (inner_xi(shape) - xi); }

}  // namespace hangfem
