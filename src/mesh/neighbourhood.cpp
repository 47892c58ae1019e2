#include "mesh/neighbourhood.h"

#include <algorithm>
#include <bit>

#include "base/communication.h"
#include "base/lists.h"
#include "mesh/footprint.h"

namespace hangfem {
namespace {

void add_owners_touching(const Forest& forest, const Footprint& footprint, const Cell& cell, std::vector<int>& ranks) {
  if (!footprint.touches(cell)) return;
  const auto [first, last] = forest.owners(cell);
  if (first == last) return ranks.push_back(first);
  for (int c = 0; c < child_count(cell.shape); ++c) add_owners_touching(forest, footprint, cell.child(c), ranks);
}

void add_leaves(const Region& region, const Point& point, int rank, std::vector<Neighbourhood::Host>& leaves) {
  if (!region.root.contains(point)) return;
  if (region.depth == 0) return leaves.push_back({region.root, point, rank});
  for (int c = 0; c < child_count(region.root.shape); ++c) add_leaves(region.child(c), point, rank, leaves);
}

// Tests some ascending lists, which together hold the trees that touch a tree.
template <class Test>
bool any_list_around(const CoarseMesh& mesh, int tree, const Test& test) {
  if (mesh.depth(tree) > 0) return test(mesh.trees_touching(tree));
  return std::ranges::any_of(mesh.vertices(tree), [&](int vertex) { return test(mesh.trees_around(vertex)); });
}

// Whether all trees around a tree are wholly on this rank.
bool far_from_other_ranks(const Forest& forest, int tree, int rank) {
  const CoarseMesh& mesh = forest.mesh();
  if (mesh.touches_seam(tree)) return false;
  int first = tree;
  int last = tree;
  any_list_around(mesh, tree, [&](std::span<const int> trees) {
    first = std::min(first, trees.front());
    last = std::max(last, trees.back());
    return false;
  });
  return forest.owners(mesh.root(first)).first == rank && forest.owners(mesh.root(last)).second == rank;
}

}  // namespace

std::vector<Neighbourhood::OwnedRegion> Neighbourhood::with_ghosts(const Forest& forest) {
  const int rank = rank_in(forest.comm());
  ByRank<OwnedRegion> lists(rank_count(forest.comm()));
  lists[rank].reserve(forest.regions().size());
  std::vector<int> ranks;
  for (const Region& region : forest.regions()) {
    ranks = {rank};
    if (lists.size() > 1 && !far_from_other_ranks(forest, region.root.tree(), rank)) {
      for (const Footprint& footprint : footprints(forest.mesh(), region.root)) {
        add_owners_touching(forest, footprint, forest.mesh().root(footprint.tree()), ranks);
      }
    }
    sort_unique(ranks);
    for (const int other : ranks)
      lists[other].push_back({region, rank, static_cast<int>(&region - forest.regions().data())});
  }
  return joined(exchange(forest.comm(), std::move(lists)));
}

Neighbourhood::Neighbourhood(const Forest& forest)
    : mesh_(&forest.mesh()),
      finest_level_(forest.finest_level()),
      roots_(mesh_->tree_count(), -1),
      claims_(roots_.size()) {
  const std::vector<OwnedRegion> all = with_ghosts(forest);
  nodes_.reserve(all.size() * 3 / 2);
  for (std::span<const OwnedRegion> left = all; !left.empty();) {
    const int tree = left.front().region.root.tree();
    roots_[tree] = static_cast<int>(nodes_.size());
    add_subtree(mesh_->root(tree), left);
    claims_[tree] = nodes_[roots_[tree]].best;
  }
}

// Takes the regions inside `cell` off the front of `regions`. There is at least one.
void Neighbourhood::add_subtree(const Cell& cell, std::span<const OwnedRegion>& regions) {
  const std::size_t index = nodes_.size();
  Node node{.cell = cell, .best = {}, .finest = -max_level};
  nodes_.push_back(node);
  if (const auto& [region, rank, place] = regions.front(); region.root.level == cell.level) {
    node.index = place;
    node.finest = mesh_->leaf_level(region);
    node.best = {node.finest, rank};
    regions = regions.subspan(1);
  } else {
    const TreeOrder last = cell.last_descendant();
    node.index = static_cast<int>(children_.size());
    children_.emplace_back();
    while (!regions.empty() && regions.front().region.root.order <= last) {
      const std::size_t child = nodes_.size();
      const int number = regions.front().region.root.child_number(cell.level + 1);
      children_[node.index][number] = static_cast<int>(child);
      add_subtree(cell.child(number), regions);
      node.best = std::min(node.best, nodes_[child].best);
      node.finest = std::max(node.finest, nodes_[child].finest);
    }
  }
  node.end = static_cast<int>(nodes_.size());
  nodes_[index] = node;
}

std::span<const int> Neighbourhood::trees_at(const PointName& name) const {
  if (name.corners[0] == PointName::none || name.corners[1] == PointName::none) return mesh_->trees_near(name);
  const auto [a, b, c] = name.corners;
  return trees_at_.get(name.corners, 23U * a + 151U * b + c, [&](std::vector<int>& trees) {
    trees.clear();
    std::ranges::copy_if(mesh_->trees_near(name), std::back_inserter(trees),
                         [&](int tree) { return mesh_->point_in(tree, name).has_value(); });
  });
}

template <class Visit>
void Neighbourhood::for_each_region_at(const PointName& name, const Claim& limit, const Visit& visit) const {
  const auto search = [&](const PointName& image) {
    for (const int tree : trees_at(image)) {
      if (claims_[tree] < limit)
        for_each_region_below(roots_[tree], mesh_->point_in(tree, image).value(), limit, visit);
    }
  };
  if (!mesh_->may_lie_on_seam(name)) return search(name);
  for (const CoarseMesh::Image& image : mesh_->images(name)) search(image.name);
}

template <class Visit>
void Neighbourhood::for_each_region_below(int node, const Point& point, const Claim& limit, const Visit& visit) const {
  const Node& own = nodes_[node];
  if (own.end == node + 1) return visit(own, point);
  for (unsigned left = own.cell.children_at(point); left != 0; left &= left - 1) {
    const int child = children_[own.index][std::countr_zero(left)];
    if (child > 0 && nodes_[child].best < limit) for_each_region_below(child, point, limit, visit);
  }
}

std::optional<Neighbourhood::Host> Neighbourhood::host(const PointName& name, Claim known) const {
  const Node* best = nullptr;
  Point best_point{};
  for_each_region_at(name, known, [&](const Node& node, const Point& point) {
    known = node.best;
    best = &node;
    best_point = point;
  });
  if (best == nullptr) return std::nullopt;
  return Host{region_of(*best).leaf_at(best_point), best_point, known.rank};
}

std::vector<Neighbourhood::Host> Neighbourhood::leaves_around(const PointName& name, int level) const {
  std::vector<Host> leaves;
  for_each_region_at(name, {level + 1, 0}, [&](const Node& node, const Point& point) {
    add_leaves(region_of(node), point, node.best.rank, leaves);
  });
  return leaves;
}

std::optional<Neighbourhood::OwnedRegion> Neighbourhood::region_at(const Place& place) const {
  std::optional<OwnedRegion> found;
  Claim limit;
  if (roots_[place.tree] < 0 || !nodes_[roots_[place.tree]].cell.contains(place.point)) return found;
  for_each_region_below(roots_[place.tree], place.point, limit, [&](const Node& node, const Point& /*point*/) {
    found = {region_of(node), node.best.rank, node.index};
    limit.level = std::numeric_limits<int>::min();
  });
  return found;
}

int Neighbourhood::finest_level_touching(const Cell& cell, int at_least) const {
  int finest = at_least;
  const auto has_finer_tree = [&](std::span<const int> trees) {
    return std::ranges::any_of(trees,
                               [&](int tree) { return roots_[tree] >= 0 && nodes_[roots_[tree]].finest > finest; });
  };
  if (finest >= finest_level_) return finest;
  if (!mesh_->touches_seam(cell.tree()) && !any_list_around(*mesh_, cell.tree(), has_finer_tree)) return finest;
  for (const Footprint& footprint : footprints(*mesh_, cell)) {
    const int root = roots_[footprint.tree()];
    for (int i = root; root >= 0 && i < nodes_[root].end; ++i) {
      const Node& node = nodes_[i];
      if (node.finest <= finest || !footprint.touches(node.cell)) {
        i = node.end - 1;
      } else if (node.end == i + 1) {
        finest = node.finest;
      }
    }
  }
  return finest;
}

int max_level_jump(const Forest& forest) {
  const auto is_finest = [&](const Region& region) {
    return forest.mesh().leaf_level(region) == forest.finest_level();
  };
  if (on_all_ranks(forest.comm(), std::ranges::all_of(forest.regions(), is_finest))) return 0;
  const Neighbourhood neighbourhood(forest);
  int jump = 0;
  for (const Region& region : forest.regions()) {
    const int own = forest.mesh().leaf_level(region);
    jump = neighbourhood.finest_level_touching(region.root, own + jump) - own;
  }
  return global_max(forest.comm(), jump);
}

}  // namespace hangfem
