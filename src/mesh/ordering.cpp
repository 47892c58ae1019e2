#include "mesh/ordering.h"

#include <algorithm>
#include <utility>

#include "base/range.h"

namespace hangfem {
namespace {

// Bey's rule cuts a tetrahedron along the line between the middles of the edges 02 and 13. The shortest of the three
// such lines gives the best-shaped children.
void choose_shortest_diagonal(MeshData& data, const MeshData::Element& tetrahedron) {
  constexpr std::array<std::array<int, 4>, 3> orders{{{0, 1, 2, 3}, {0, 2, 1, 3}, {0, 1, 3, 2}}};
  const auto length = [&](const std::array<int, 4>& order) {
    const auto vertex = [&](int v) { return data.points[data.nodes_of(tetrahedron)[order[v]]]; };
    return norm((vertex(0) - vertex(1)) + (vertex(2) - vertex(3)));
  };
  // Rounding must not break ties, or moving a mesh would change its cells.
  constexpr double clearly = 1 - 1e-6;
  std::array<int, 4> best = orders[0];
  for (const std::array<int, 4>& order : orders) {
    if (length(order) < clearly * length(best)) best = order;
  }
  if (best != orders[0]) data.reorient(tetrahedron, best);
}

struct Located {
  Vec3 centre;
  int element = 0;
};

// Recursive coordinate bisection.
void sort_in_space(std::span<Located> cells) {
  if (cells.size() < 2) return;
  std::array<Range, 3> box;
  for (const Located& cell : cells) {
    for (int a = 0; a < 3; ++a) box[a].add(cell.centre[a]);
  }
  const std::array extent{box[0].width(), box[1].width(), box[2].width()};
  const auto axis = std::max_element(extent.begin(), extent.end()) - extent.begin();
  const auto half = std::ssize(cells) / 2;
  std::nth_element(cells.begin(), cells.begin() + half, cells.end(),
                   [&](const Located& p, const Located& q) { return p.centre[axis] < q.centre[axis]; });
  sort_in_space(cells.first(half));
  sort_in_space(cells.subspan(half));
}

}  // namespace

void put_in_order(MeshData& data) {
  std::vector<Located> cells;
  cells.reserve(data.elements.size());
  for (const MeshData::Element& element : data.elements) {
    if (element.shape == Shape::tetrahedron) choose_shortest_diagonal(data, element);
    Vec3 centre{};
    for (const int node : data.nodes_of(element)) centre += 1.0 / element.node_count * data.points[node];
    cells.push_back({centre, static_cast<int>(cells.size())});
  }
  sort_in_space(cells);
  std::vector<MeshData::Element> sorted;
  std::vector<int> new_numbers(cells.size());
  sorted.reserve(cells.size());
  for (const Located& cell : cells) {
    new_numbers[cell.element] = static_cast<int>(sorted.size());
    sorted.push_back(data.elements[cell.element]);
  }
  // In a loop that does nothing else, the cache misses overlap.
  std::vector<int> nodes(data.nodes.size());
  for (int next = 0; MeshData::Element & element : sorted) {
    std::ranges::copy(data.nodes_of(element), nodes.begin() + next);
    element.first_node = std::exchange(next, next + element.node_count);
  }
  data.elements = std::move(sorted);
  data.nodes = std::move(nodes);
  for (MeshData::Group& group : data.groups) {
    for (int& cell : group.cells) cell = new_numbers[cell];
  }
}

}  // namespace hangfem
