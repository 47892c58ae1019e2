#pragma once

// The points, lines and planes that a smoother solves for. A line or plane runs on through regions, coarse cells and
// ranks for as long as the cells' smoothers tie its nodes together, since one that is cut no longer smooths.

#include <limits>
#include <vector>

#include "mg/smoothers/regions/operator_rows.h"
#include "mg/smoothers/regions/region_plan.h"

namespace hangfem {

/// When and how a block is relaxed.
struct BlockSchedule {
  /// Its lowest unknown, whose owner relaxes it.
  std::int64_t leader = std::numeric_limits<std::int64_t>::max();
  double position = 0;  ///< in the lexicographic order of a coarse cell's lines or planes
  double weight = std::numeric_limits<double>::max();
  int tree = std::numeric_limits<int>::max();  ///< the coarse cell whose colouring it follows
  int colour = 0;
  bool on_skeleton = true;      ///< whether it has no node inside a region
  std::array<int, 2> sweeps{};  ///< before and after the coarse correction
  /// The fewest sweeps that any of its nodes gets as a point.
  std::array<int, 2> point_sweeps{std::numeric_limits<int>::max(), std::numeric_limits<int>::max()};

  bool operator==(const BlockSchedule&) const = default;
};

struct RelaxationBlocks {
  /// By node that is an unknown; −1 for those in no block. Parts of a block that meet only on other ranks have
  /// different numbers, and the same schedule.
  std::vector<int> block_of;
  std::vector<BlockSchedule> schedules;
  /// For lines and planes, by node: a lexicographic order in each coarse cell.
  std::vector<std::uint64_t> keys;

  [[nodiscard]] bool extended() const { return !keys.empty(); }
  [[nodiscard]] const BlockSchedule* schedule_of(int node) const {
    return block_of[node] < 0 ? nullptr : &schedules[block_of[node]];
  }
};

/// Whether the interior of a region is relaxed in its vector lane, and so needs no rows.
bool relaxes_in_lanes(const Stiffness& stiffness, const RegionPlan& plan, std::size_t batch, int lane);

/// The nodes of the cells that have a point smoother, but for those that `relaxes_in_lanes`. Collective.
RelaxationBlocks find_points(const Stiffness& stiffness, const OperatorRows& rows, const RegionPlan& plan);

/// The blocks of the other cells. A node between the two kinds of cell is in both. Collective.
RelaxationBlocks find_lines_and_planes(const OperatorRows& rows, const RegionPlan& plan,
                                       const RelaxationBlocks& points);

}  // namespace hangfem
