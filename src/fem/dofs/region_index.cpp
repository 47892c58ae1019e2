#include "fem/dofs/region_index.h"

#include <algorithm>
#include <numeric>

#include "base/cached.h"
#include "base/lists.h"

namespace hangfem {
namespace {

const std::vector<int>& cells_in_tree_order(const Lattice& lattice) {
  return cached(&lattice, [&] {
    std::vector<int> cells(lattice.cell_count());
    std::iota(cells.begin(), cells.end(), 0);
    std::sort(cells.begin(), cells.end(), [&](int a, int b) { return lattice.cell(a).order < lattice.cell(b).order; });
    return cells;
  });
}

}  // namespace

RegionIndex::RegionIndex(const Nodes& nodes) {
  for (const Batch& batch : nodes.batches()) {
    for (int lane = 0; lane < batch.lanes(); ++lane) lanes_.push_back({&batch, lane});
  }
  // By tree first, which spares most looks at the roots.
  const auto by_tree = Lists<Lane>::grouped(nodes.mesh().tree_count(), [&](const auto& add) {
    for (const Lane& lane : lanes_) add(lane.root().tree(), lane);
  });
  std::vector<std::pair<std::array<std::uint64_t, 2>, Lane>> paths;
  lanes_.clear();
  for (int tree = 0; tree < by_tree.size(); ++tree, paths.clear()) {
    for (const Lane& lane : by_tree[tree]) paths.emplace_back(lane.root().order.path, lane);
    std::ranges::sort(paths, {}, &decltype(paths)::value_type::first);
    tree_starts_.push_back(static_cast<int>(lanes_.size()));
    for (const auto& [path, lane] : paths) {
      lanes_.push_back(lane);
      paths_.push_back(path);
    }
  }
  tree_starts_.push_back(static_cast<int>(lanes_.size()));
}

std::vector<Lane>::const_iterator RegionIndex::after(const TreeOrder& position) const {
  const auto first = paths_.begin();
  return lanes_.begin() + (std::upper_bound(first + tree_starts_[position.tree],
                                            first + tree_starts_[position.tree + 1], position.path) -
                           first);
}

std::span<const Lane> RegionIndex::overlapping(const Cell& cell) const {
  auto first = after(cell.order);
  if (first != lanes_.begin() && first[-1].root().last_descendant() >= cell.order) --first;
  return {first, after(cell.last_descendant())};
}

Embedding::Embedding(const Cell& inner, const Lattice& lattice, const Cell& outer)
    : origin_(outer.from_tree(inner.to_tree({}, lattice.size()))) {
  for (int a = 0; a < 3; ++a) {
    origin_[a] /= inner.width() / lattice.size();
    axes_[a] = std::find(outer.axes.begin(), outer.axes.end(), inner.axes[a]) - outer.axes.begin();
  }
}

std::vector<double> in_tree_order(const Nodes& nodes, std::span<const double> values) {
  std::vector<double> result;
  result.reserve(values.size());
  const RegionIndex index(nodes);
  for (const auto& [batch, lane] : index.lanes()) {
    for (const int cell : cells_in_tree_order(*batch->lattice))
      result.push_back(values[batch->cell_number(lane, cell)]);
  }
  return result;
}

}  // namespace hangfem
