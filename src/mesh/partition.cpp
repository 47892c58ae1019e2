#include "mesh/partition.h"

#include <algorithm>
#include <numeric>

#include "base/communication.h"

namespace hangfem {
namespace {

// A region that lies across a cut between ranks is split until it is this part of a rank's share.
constexpr double imbalance = 0.05;

bool ends_with_family(std::span<const Region> regions) {
  const Region& last = regions.back();
  const int count = child_count(last.root.shape);
  if (last.root.level == 0 || last.root.child_number(last.root.level) != count - 1 || std::ssize(regions) < count) {
    return false;
  }
  // The regions are a run in tree order, so those of the same level just before a last child are its siblings.
  return std::all_of(regions.end() - count, regions.end(), [&](const Region& region) {
    return region.root.level == last.root.level && region.depth == last.depth;
  });
}

std::vector<Region> merged(std::vector<Region> regions) {
  std::size_t count = 0;
  for (const Region& region : regions) {
    regions[count++] = region;
    while (ends_with_family(std::span(regions).first(count))) {
      const Region last = regions[count - 1];
      count -= child_count(last.root.shape) - 1;
      regions[count - 1] = {last.root.ancestor(last.root.level - 1), last.depth + 1};
    }
  }
  regions.resize(count);
  return regions;
}

// Moves each cut that falls before a lone leaf back to the start of that leaf's parent.
std::vector<Region> reunite_families(const Forest& forest) {
  std::optional<TreeOrder> start;
  if (!forest.regions().empty()) {
    const auto& [root, depth] = forest.regions().front();
    start = depth == 0 && root.level > 0 ? root.ancestor(root.level - 1).order : root.order;
  }
  const std::vector<TreeOrder> starts = gather_starts(forest.comm(), start);
  ByRank<Region> lists(starts.size());
  lists[rank_in(forest.comm())].reserve(forest.regions().size());
  for (const Region& region : forest.regions()) lists[rank_at(starts, region.root.order)].push_back(region);
  return merged(joined(exchange(forest.comm(), std::move(lists))));
}

// Appends `region`, which begins `before` shares into the forest, to the lists of the ranks whose shares it covers.
void deal(const Region& region, double share, double& before, ByRank<Region>& lists) {
  const double size = node_weight(region) / share;
  const auto rank_at_share = [&](double position) {
    return std::clamp(static_cast<int>(position), 0, static_cast<int>(lists.size()) - 1);
  };
  const bool across_cut = rank_at_share(before + imbalance / 2) < rank_at_share(before + size - imbalance / 2);
  if (across_cut && region.depth > 1) {
    for (int c = 0; c < child_count(region.root.shape); ++c) deal(region.child(c), share, before, lists);
    return;
  }
  lists[rank_at_share(before + size / 2)].push_back(region);
  before += size;
}

}  // namespace

double node_weight(const Region& region) {
  return region.cell_count() / static_cast<double>(table(region.root.shape).orientations.size());
}

Forest partition(const Forest& forest) {
  if (rank_count(forest.comm()) == 1) return forest.with(merged(forest.regions()));
  const std::vector<Region> regions = reunite_families(forest);
  double weight = 0;
  for (const Region& region : regions) weight += node_weight(region);
  const std::vector<double> weights = gather_all(forest.comm(), weight);
  const double share = std::accumulate(weights.begin(), weights.end(), 0.0) / static_cast<double>(weights.size());
  double before = std::accumulate(weights.begin(), weights.begin() + rank_in(forest.comm()), 0.0) / share;

  ByRank<Region> lists(weights.size());
  lists[rank_in(forest.comm())].reserve(regions.size());
  for (const Region& region : regions) deal(region, share, before, lists);
  return forest.with(merged(joined(exchange(forest.comm(), std::move(lists)))));
}

}  // namespace hangfem
