#include "mesh/marking.h"

#include <algorithm>
#include <bit>
#include <map>
#include <numeric>

#include "base/communication.h"
#include "base/log.h"
#include "mesh/neighbourhood.h"
#include "mesh/partition.h"

namespace hangfem {
namespace {

// A family is merged if its parent would have less than this share of the least marked indicator. The gap keeps it from
// being refined again a step later.
constexpr double negligible = 0.01;

// Filling deeper subtrees would save no more time, and waste more cells.
constexpr int deepest_fill = 3;

using Changes = std::span<std::int8_t>;  // of the level, for each leaf of a region

std::size_t leaf_count(const Region& region) { return static_cast<std::size_t>(region.cell_count()); }

template <class T>
std::span<T> part_of(std::span<T> leaves, const Region& region, int child) {
  const std::size_t size = leaves.size() / child_count(region.root.shape);
  return leaves.subspan(child * size, size);
}

// Calls visit(piece, change) for the largest pieces that change alike.
template <class Visit>
void for_each_piece(const Region& region, Changes changes, const Visit& visit) {
  if (std::all_of(changes.begin(), changes.end(), [&](int change) { return change == changes[0]; })) {
    return visit(region, changes[0]);
  }
  for (int c = 0; c < child_count(region.root.shape); ++c)
    for_each_piece(region.child(c), part_of(changes, region, c), visit);
}

// Visits the subtrees in a cell of the file that reach down to a region's leaves from above its root.
template <class Visit>
void for_each_above(const CoarseMesh& mesh, const Region& region, const Visit& visit) {
  const int highest = std::max(region.leaf_level() - deepest_fill, mesh.depth(region.root.tree()));
  if (highest >= region.root.level) return;
  for (Cell cell = region.root.ancestor(highest); cell.level < region.root.level;
       cell = cell.child(region.root.child_number(cell.level + 1))) {
    visit(Region{cell, region.leaf_level() - cell.level});
  }
}

struct Subtree {
  Region region;

  bool operator<(const Subtree& other) const {
    const auto key = [](const Region& r) { return std::tie(r.root.order, r.root.level, r.depth); };
    return key(region) < key(other.region);
  }
};

struct Tally {
  Region subtree;
  double marked = 0;
};

class Marker {
 public:
  // Leaves change only between the two levels.
  Marker(const Forest& forest, std::span<const double> squares, int lowest = 0, int highest = max_level)
      : forest_(forest),
        squares_(squares),
        lowest_(lowest),
        highest_(std::min(highest, mesh_.deepest_level())),
        changes_(squares.size()) {
    for (const Region& region : forest.regions()) firsts_.push_back(firsts_.back() + leaf_count(region));
  }

  // Indicators fall into narrow classes that are marked whole, so near ties do not depend on rounding.
  double mark_largest(const Marking& marking) {
    constexpr int dropped_bits = 48;
    std::vector<double> sums(std::size_t{1} << (64 - dropped_bits));
    std::vector<double> counts(sums.size());
    for_each_refinable([&](std::size_t leaf) {
      const std::uint64_t bits = std::bit_cast<std::uint64_t>(squares_[leaf]) >> dropped_bits;
      sums[bits] += squares_[leaf];
      ++counts[bits];
    });
    sum_over_ranks(forest_.comm(), sums);
    sum_over_ranks(forest_.comm(), counts);
    const double all = global_sum(forest_.comm(), std::accumulate(squares_.begin(), squares_.end(), 0.0));
    const double refinable = std::accumulate(sums.rbegin(), sums.rend(), 0.0);
    if (!(refinable > all / 2)) return 0;
    double error_left = marking.fraction * refinable;
    double leaves_left = (marking.growth - 1) * forest_.cell_count() / ((1 << forest_.mesh().dimension()) - 1);
    std::uint64_t lowest = sums.size();
    while (error_left > 0 && leaves_left > 0 && lowest > 1) {
      error_left -= sums[--lowest];
      leaves_left -= counts[lowest];
    }
    const auto threshold = std::bit_cast<double>(lowest << dropped_bits);
    mark_from(threshold);
    return threshold;
  }

  void mark_from(double threshold) {
    std::ranges::fill(changes_, 0);
    for_each_refinable([&](std::size_t leaf) { changes_[leaf] = squares_[leaf] >= threshold ? 1 : 0; });
  }

  [[nodiscard]] double largest_refinable() const {
    double largest = 0;
    for_each_refinable([&](std::size_t leaf) { largest = std::max(largest, squares_[leaf]); });
    return global_max(forest_.comm(), largest);
  }

  // The squared estimate and the cells after the changes, if the solution is smooth.
  [[nodiscard]] std::array<double, 2> forecast(int degree) const {
    const double gain = std::ldexp(1, 2 * degree);
    const double children = std::ldexp(1, mesh_.dimension());
    const std::array errors{gain, 1.0, 1 / gain};
    const std::array cells{1 / children, 1.0, children};
    std::array<double, 2> sums{};
    for (std::size_t leaf = 0; leaf < changes_.size(); ++leaf) {
      sums[0] += errors[changes_[leaf] + 1] * squares_[leaf];
      sums[1] += cells[changes_[leaf] + 1];
    }
    sum_over_ranks(forest_.comm(), sums);
    return sums;
  }

  // Adds the leaves that must be refined with the marked ones, or that make their regions faster.
  void widen(double region_share, int degree) {
    fill_subtrees(region_share);
    if (degree > 1) return;
    free_pinned_nodes();
    fill_subtrees(region_share);
  }

  // Subtrees are judged by the marks on their leaves of one level, wherever the regions and ranks divide them.
  void fill_subtrees(double share) {
    const std::vector<Region>& regions = forest_.regions();
    std::map<Subtree, double> marked;
    for (std::size_t r = 0; r < regions.size(); ++r) {
      const auto count = static_cast<double>(std::count(&changes_[firsts_[r]], changes_.data() + firsts_[r + 1], 1));
      if (count > 0) for_each_above(mesh_, regions[r], [&](const Region& above) { marked[{above}] += count; });
    }
    ByRank<Tally> tallies(rank_count(forest_.comm()));
    for (const auto& [subtree, count] : marked) {
      for (auto [rank, last] = forest_.owners(subtree.region.root); rank <= last; ++rank)
        tallies[rank].push_back({subtree.region, count});
    }
    marked.clear();
    for (const auto& [region, count] : joined(exchange(forest_.comm(), std::move(tallies)))) marked[{region}] += count;
    for (std::size_t r = 0; r < regions.size(); ++r) {
      fill(regions[r], changes_of(r), share);
      for_each_above(mesh_, regions[r], [&](const Region& above) {
        const auto found = marked.find({above});
        if (found != marked.end() && found->second >= share * above.cell_count())
          std::fill_n(&changes_[firsts_[r]], leaf_count(regions[r]), 1);
      });
    }
  }

  // The new nodes of a linear simplex are all on its edges, and hang until every cell around those is as fine.
  void free_pinned_nodes() {
    const Neighbourhood neighbourhood(forest_);
    ByRank<Cell> pinning(rank_count(forest_.comm()));
    const auto add_around_edges = [&](const Region& piece, int change) {
      if (change == 0 || simplex_axes(piece.root.shape) == 1) return;
      Region{piece.root, std::max(-mesh_.level(piece.root), 0)}.for_each_leaf([&](const Cell& cell) {
        for (const Point& middle : table(cell.shape).edge_middles) {
          const PointName name = mesh_.name({cell.tree(), cell.to_tree(middle, 2)});
          for (const auto& host : neighbourhood.leaves_around(name, mesh_.level(cell)))
            pinning[host.rank].push_back(host.leaf);
        }
      });
    };
    for (std::size_t r = 0; r < forest_.regions().size(); ++r)
      for_each_piece(forest_.regions()[r], changes_of(r), add_around_edges);
    for (const Cell& leaf : joined(exchange(forest_.comm(), std::move(pinning)))) changes_[number_of(leaf)] = 1;
  }

  void merge_below(double limit) {
    for (std::size_t r = 0; r < forest_.regions().size(); ++r) {
      const Region& region = forest_.regions()[r];
      const int count = child_count(region.root.shape);
      if (region.depth == 0 || mesh_.leaf_level(region) <= lowest_) continue;
      for (std::size_t first = firsts_[r]; first < firsts_[r + 1]; first += count) {
        const Changes family = std::span(changes_).subspan(first, count);
        if (std::accumulate(&squares_[first], &squares_[first] + count, 0.0) >= limit) continue;
        if (std::find(family.begin(), family.end(), 1) == family.end()) std::fill(family.begin(), family.end(), -1);
      }
    }
  }

  Forest result() {
    std::vector<Region> regions;
    for (std::size_t r = 0; r < forest_.regions().size(); ++r) {
      for_each_piece(forest_.regions()[r], changes_of(r), [&](const Region& piece, int change) {
        regions.push_back({piece.root, piece.depth + change});
      });
    }
    return partition(forest_.with(std::move(regions)));
  }

 private:
  Changes changes_of(std::size_t r) { return std::span(changes_).subspan(firsts_[r], firsts_[r + 1] - firsts_[r]); }

  template <class Visit>
  void for_each_refinable(const Visit& visit) const {
    for (std::size_t r = 0; r < forest_.regions().size(); ++r) {
      if (mesh_.leaf_level(forest_.regions()[r]) >= highest_) continue;
      for (std::size_t leaf = firsts_[r]; leaf < firsts_[r + 1]; ++leaf) visit(leaf);
    }
  }

  void fill(const Region& region, Changes changes, double share) const {
    const auto marked = static_cast<double>(std::count(changes.begin(), changes.end(), 1));
    if (marked == 0) return;
    if (region.depth <= deepest_fill && mesh_.level(region.root) >= 0 && marked >= share * region.cell_count())
      return std::fill(changes.begin(), changes.end(), 1);
    for (int c = 0; c < child_count(region.root.shape); ++c) fill(region.child(c), part_of(changes, region, c), share);
  }

  [[nodiscard]] std::size_t number_of(const Cell& leaf) const {
    const std::vector<Region>& regions = forest_.regions();
    const auto region = std::partition_point(regions.begin(), regions.end(),
                                             [&](const Region& r) { return r.root.order <= leaf.order; }) -
                        1;
    std::size_t number = 0;
    for (int level = region->root.level + 1; level <= leaf.level; ++level) {
      number = number * child_count(leaf.shape) + leaf.child_number(level);
    }
    return firsts_[region - regions.begin()] + number;
  }

  const Forest& forest_;
  const CoarseMesh& mesh_ = forest_.mesh();
  std::span<const double> squares_;
  int lowest_;
  int highest_;
  std::vector<std::int8_t> changes_;
  std::vector<std::size_t> firsts_{0};  // by region
};

}  // namespace

std::optional<Forest> adapted(const Forest& forest, std::span<const double> squares, int degree,
                              const Marking& marking) {
  const LogScope scope("MarkAndRefine");
  Marker marker(forest, squares);
  const double threshold = marker.mark_largest(marking);
  if (threshold == 0) return std::nullopt;
  marker.widen(marking.region_share, degree);
  // Halving the cells of a smooth solution divides the squared error by 4^degree.
  marker.merge_below(std::ldexp(negligible * threshold, -2 * degree));
  return marker.result();
}

std::optional<Tracked> tracked(const Forest& forest, std::span<const double> squares, int degree,
                               const Tracking& goal) {
  constexpr double worthwhile = 0.8;  // of the error or of the cells
  constexpr double gap = 8;           // between the indicators that are refined, and those that merging makes
  constexpr int per_octave = 4;       // of thresholds, so that rounding has no say in them
  const LogScope scope("MarkAndRefine");
  Marker marker(forest, squares, goal.lowest_level, goal.highest_level.value_or(max_level));
  const double square = marker.forecast(degree)[0];
  const double largest = global_max(forest.comm(), squares.empty() ? 0 : std::ranges::max(squares));
  const auto rung_of = [](double value) {
    return static_cast<int>(std::floor(per_octave * std::log2(std::max(value, 1e-300))));
  };
  const auto threshold_of = [](int rung) { return std::exp2(static_cast<double>(rung) / per_octave); };
  const auto merging_limit = [&](int rung) { return std::ldexp(threshold_of(rung) / gap, -2 * degree); };
  const auto mark = [&](int rung) {
    marker.mark_from(threshold_of(rung));
    marker.merge_below(merging_limit(rung));
    return marker.forecast(degree);
  };
  // A leaf that is far better than the worst can wait for a later pass.
  int rung = goal.square || goal.cells
                 ? rung_of(std::ldexp(marker.largest_refinable(), -2 * degree - forest.mesh().dimension()))
                 : rung_of(largest / 4);
  const int top = rung_of(std::max(std::ldexp(gap * square, 2 * degree), goal.square.value_or(0))) + 1;
  const auto first_where = [&](int low, const auto& holds) {
    for (int high = top; low < high;) {
      const int middle = std::midpoint(low, high);
      holds(mark(middle)) ? high = middle : low = middle + 1;
    }
    return low;
  };
  if (goal.square) rung = first_where(rung + 1, [&](const auto& next) { return next[0] > *goal.square; }) - 1;
  if (goal.cells) rung = first_where(rung, [&](const auto& next) { return next[1] <= *goal.cells; });

  const auto [next_square, next_cells] = mark(rung);
  const bool is_needed = goal.square && worthwhile * square > *goal.square && next_square < 0.97 * square;
  if (!is_needed && !(next_square < worthwhile * square) && next_cells >= worthwhile * forest.cell_count())
    return std::nullopt;
  marker.mark_from(threshold_of(rung));
  marker.widen(goal.region_share, degree);
  marker.merge_below(merging_limit(rung));
  if (square > 0 && next_square >= square && marker.forecast(degree)[1] >= worthwhile * forest.cell_count())
    return std::nullopt;
  return Tracked{marker.result(), square > 0 ? next_square / square : 1};
}

}  // namespace hangfem
