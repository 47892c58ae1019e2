#pragma once

#include <vector>

#include "mg/smoothers/regions/block_list.h"
#include "mg/smoothers/regions/block_solver.h"
#include "mg/smoothers/regions/relaxation_kernels.h"

namespace hangfem {

/// One pass of a smoother, over those unknowns that take part in it.
struct Pass {
  int side = 0;          ///< 0 before the coarse correction, 1 after it
  int least_sweeps = 1;  ///< that a cell must have on this side to take part
  bool backwards = false;
  bool skeleton_only = false;
};

/// The rows of a list of blocks, on values in an order of their own: the blocks' members, and then what else they read.
/// Neighbours on a line are neighbours in that order, so a stretch of a line is a stencil on a plain array.
struct RowLayout {
  struct Piece {
    int first_row = 0;
    int first_segment = 0;
    int solver = -1;  ///< none for a point
    double gain = 0;  ///< the weight, which for a point is divided by the diagonal
  };
  /// Consecutive blocks that take part in the same passes.
  struct Run {
    int first = 0;
    int last = 0;
    std::array<int, 2> sweeps{};
    bool on_skeleton = false;
    double work = 0;  ///< multiplications

    [[nodiscard]] bool in(const Pass& pass) const {
      return sweeps[pass.side] >= pass.least_sweeps && (on_skeleton || !pass.skeleton_only);
    }
  };

  std::vector<int> indices;             ///< of each value, in the vectors of the level
  std::vector<std::vector<int>> loads;  ///< the values by the most sweeps of a block that reads them
  std::vector<int> shared;              ///< the values that other ranks change
  std::vector<std::vector<Run>> colours;
  std::vector<Piece> blocks;  ///< and one more, where the last ends
  std::vector<RowSegment> segments;
  std::vector<int> steps;
  Reals weights;
  std::vector<BlockSolver> solvers;
  int longest = 0;  ///< the members of the largest block
};

RowLayout lay_out(const BlockList& list, int own_count);

}  // namespace hangfem
