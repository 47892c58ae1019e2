#include "fem/dofs/snapshot_field.h"

#include <algorithm>
#include <cmath>

#include "mesh/tree_search.h"

namespace hangfem {

SnapshotField::SnapshotField(Forest forest, Basis basis, const Snapshot& snapshot, std::size_t field)
    : forest_(std::move(forest)), basis_(basis) {
  std::span<const double> left = snapshot.values();
  for (const Region& region : forest_.regions()) {
    const std::size_t size = Snapshot::size_of(region, basis);
    starts_.push_back(values_.size());
    std::ranges::copy(left.subspan(field * size, size), std::back_inserter(values_));
    left = left.subspan(snapshot.field_count() * size);
  }
}

double SnapshotField::at(const Vec3& position) const {
  const Cell root = forest_.mesh().root(tree_);
  const Vec3 xi = nearest_in(forest_.mesh().map(root), root.shape, position).xi;
  Point point{};
  for (int a = 0; a < 3; ++a) point[a] = std::llround(xi[a] * static_cast<double>(tree_size));

  const std::vector<Region>& regions = forest_.regions();
  const auto holding = [&](const Cell& cell) {
    return std::ranges::upper_bound(regions, cell.order, {}, [](const Region& each) { return each.root.order; }) - 1;
  };
  Cell cell = root;
  while (holding(cell)->root.level > cell.level) cell = Region{cell, 1}.leaf_at(point);
  const auto region = holding(cell);

  const Lattice& own = lattice(element(root.shape, basis_), region->depth);
  const int number = own.cell_at(region->root, point);
  const Cell leaf = own.cell(number, region->root);
  const std::vector<double> weights = own.element().values(to_reference(leaf.from_tree(point), leaf.width()));
  const double* values = &values_[starts_[region - regions.begin()]];
  double sum = 0;
  for (std::size_t i = 0; const int node : own.cell_nodes(number)) sum += weights[i++] * values[node];
  return sum;
}

}  // namespace hangfem
