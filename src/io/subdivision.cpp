#include "io/subdivision.h"

#include <algorithm>
#include <cmath>

#include "base/cached.h"

namespace hangfem {
namespace {

Subdivision subdivide(const Element& element, int depth) {
  const Lattice& cells = lattice(hangfem::element(element.shape(), {}), depth);
  Subdivision result;
  for (const Point& point : cells.points()) {
    result.points.push_back(to_reference(point, cells.size()));
    result.values.push_back(element.values(point, cells.size()));
  }
  // Each order of the axes is a path through the cube. Those that stay in the shape give its simplices.
  Axes path{0, 1, 2};
  do {
    std::vector<Point> corners(1);
    for (int a = 0; a < element.dimension(); ++a) corners.emplace_back(corners.back())[path[a]] = 1;
    const auto inside = [&](const Point& corner) { return table(element.shape()).contains(corner, 1); };
    for (int c = 0; c < cells.cell_count() && std::all_of(corners.begin(), corners.end(), inside); ++c) {
      std::vector<int>& simplex = result.simplices.emplace_back();
      for (const Point& corner : corners) simplex.push_back(cells.node_at(cells.cell(c).to_lattice(corner, 1)));
    }
  } while (std::next_permutation(path.begin(), path.begin() + element.dimension()));
  return result;
}

}  // namespace

double Subdivision::sample(std::span<const double> u, std::span<const int> numbers, int point) const {
  double sum = 0;
  for (std::size_t i = 0; i < numbers.size(); ++i) sum += values[point][i] * u[numbers[i]];
  return sum;
}

const Subdivision& subdivision(const Element& element, double size) {
  const int depth = static_cast<int>(std::clamp(std::log2(size / 8), 0.0, 4.0));
  return cached(std::pair(&element, depth), [&] { return subdivide(element, depth); });
}

}  // namespace hangfem
