#include "fem/point_values.h"

#include <algorithm>

#include "base/communication.h"
#include "fem/region_index.h"

namespace hangfem {
namespace {

// How far outside a coarse cell a position may be, as a share of the cell.
constexpr double tolerance = 1e-3;
constexpr int newton_steps = 30;

Vec3 clamped(Shape shape, Vec3 xi) {
  for (int a = 0; a < 3; ++a) {
    const double limit = a >= dimension_of(shape) ? 0 : a > 0 && a < simplex_axes(shape) ? xi[a - 1] : 1;
    xi[a] = std::clamp(xi[a], 0.0, limit);
  }
  return xi;
}

struct Nearest {
  Vec3 xi{};
  double distance = 0;  // as a share of the cell
};

// Newton's method, kept inside the cell, where the map is invertible.
Nearest nearest_in(const CellMap& map, Shape shape, const Vec3& position) {
  Nearest nearest{clamped(shape, {0.6, 0.4, 0.2}), 0};
  for (int k = 0; k < newton_steps; ++k) {
    const Frame inverse = dual(map.jacobian(nearest.xi));
    const Vec3 miss = position - map.position(nearest.xi);
    const Vec3 step{dot(inverse[0], miss), dot(inverse[1], miss), dimension_of(shape) == 3 ? dot(inverse[2], miss) : 0};
    const Vec3 before = std::exchange(nearest.xi, clamped(shape, nearest.xi + step));
    nearest.distance = norm(step);
    if (norm(nearest.xi - before) < 1e-14) break;
  }
  return nearest;
}

}  // namespace

std::optional<Place> locate(const CoarseMesh& mesh, const Vec3& position) {
  std::optional<Place> best;
  double least = tolerance;
  for (int tree = 0; tree < mesh.tree_count() && least > 1e-13; ++tree) {
    const Cell root = mesh.root(tree);
    const auto [xi, distance] = nearest_in(mesh.map(root), root.shape, position);
    if (!(distance < least)) continue;
    least = distance;
    best = Place{tree, {}};
    for (int a = 0; a < 3; ++a) best->point[a] = std::llround(xi[a] * tree_size);
  }
  return best;
}

std::optional<CellPoint> find_cell(const Nodes& nodes, const Place& place) {
  const Cell speck = Region{nodes.mesh().root(place.tree), max_level}.leaf_at(place.point);
  const RegionIndex regions(nodes);
  const std::span<const Lane> found = regions.overlapping(speck);
  if (found.empty()) return std::nullopt;
  const auto& [batch, lane] = found.front();
  const int number = batch->lattice->cell_at(batch->roots[lane], place.point);
  CellPoint result{batch->lattice->cell(number, batch->roots[lane]), &batch->lattice->element(), {}, {}};
  nodes.cell_numbers(*batch, lane, number, result.numbers);
  result.xi = to_reference(result.cell.from_tree(place.point), result.cell.width());
  return result;
}

std::vector<double> value_at(const Nodes& nodes, std::span<const double> u, int components, const Place& place) {
  std::vector<double> result(components);
  if (const std::optional<CellPoint> point = find_cell(nodes, place)) {
    const std::vector<double> weights = point->element->values(point->xi);
    for (std::size_t i = 0; i < weights.size(); ++i) {
      for (std::size_t c = 0; c < result.size(); ++c)
        result[c] += weights[i] * u[point->numbers[i] * result.size() + c];
    }
  }
  sum_over_ranks(nodes.comm(), result);
  return result;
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

Vec3 just_inside(Shape shape, const Vec3& xi) { return xi + 1e-6 * (clamped(shape, {0.6, 0.4, 0.2}) - xi); }

}  // namespace hangfem
