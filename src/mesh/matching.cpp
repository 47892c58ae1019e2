#include "mesh/matching.h"

#include <algorithm>
#include <numbers>

namespace hangfem {
namespace {

// Of a cell. Gmsh moves vertices a little when it improves curved cells.
constexpr double tolerance = 1e-3;
// No row of a structured mesh lies across it.
constexpr Vec3 direction{0.6, 1 / std::numbers::pi, std::numbers::ln2};

}  // namespace

std::optional<std::vector<int>> matching_trees(const CoarseMesh& mesh, const CoarseMesh& other) {
  if (mesh.tree_count() != other.tree_count()) return std::nullopt;
  std::vector<std::pair<double, int>> sorted;
  sorted.reserve(other.tree_count());
  for (int tree = 0; tree < other.tree_count(); ++tree)
    sorted.emplace_back(dot(direction, other.map(other.root(tree)).centre()), tree);
  std::ranges::sort(sorted);

  std::vector<int> result;
  for (int tree = 0; tree < mesh.tree_count(); ++tree) {
    const CellMap map = mesh.map(mesh.root(tree));
    const double key = dot(direction, map.centre());
    const double slack = tolerance * map.diameter();
    double least = slack;
    result.push_back(-1);
    for (auto next = std::ranges::lower_bound(sorted, std::pair(key - slack, 0));
         next != sorted.end() && next->first <= key + slack; ++next) {
      const Cell root = other.root(next->second);
      const double distance = norm(other.map(root).centre() - map.centre());
      if (root.shape != mesh.root(tree).shape || distance > least) continue;
      least = distance;
      result.back() = root.tree();
    }
    if (result.back() < 0) return std::nullopt;
  }
  return result;
}

}  // namespace hangfem
