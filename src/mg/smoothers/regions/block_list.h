#pragma once

#include <span>
#include <vector>

#include "base/halo.h"
#include "mg/smoothers/regions/relaxation_blocks.h"

namespace hangfem {

/// The blocks that this rank relaxes, in their order. It has all of each, so it takes in the rows of other ranks'
/// unknowns as ghosts. An *index* is a place in a vector that holds the rank's unknowns and then copies of others'.
class BlockList {
 public:
  /// Keeps references to both. Collective.
  BlockList(const OperatorRows& rows, const RelaxationBlocks& blocks);

  [[nodiscard]] int size() const { return static_cast<int>(order_.size()); }
  [[nodiscard]] const BlockSchedule& schedule(int block) const { return blocks_->schedules[order_[block]]; }
  /// The indices of its unknowns, along its lines.
  [[nodiscard]] std::span<const int> members(int block) const {
    return std::span(members_).subspan(starts_[block], starts_[block + 1] - starts_[block]);
  }
  /// Those of all blocks.
  [[nodiscard]] const std::vector<int>& members() const { return members_; }
  /// The entries of a member's row, until the next call. `index_of` finds their columns.
  [[nodiscard]] std::span<const OperatorRows::Entry> row(int index) const;
  [[nodiscard]] int index_of(std::int64_t number) const {
    return rows_->numbers().is_own(number) ? rows_->numbers().own_node(number) : foreign_index(number);
  }

  /// Whether an unknown that is no member is relaxed in that colour, and so by another rank at the same time.
  [[nodiscard]] bool has_colour(int index, int colour) const {
    return !colours_.empty() && colours_[index] == static_cast<float>(colour);
  }

  /// Fills the copies.
  [[nodiscard]] const Halo& halo() const { return halo_; }
  /// This rank's unknowns that are ghosts elsewhere.
  [[nodiscard]] const std::vector<int>& lent() const { return lent_; }

 private:
  struct GhostRow {
    std::int64_t number = 0;
    std::int64_t leader = 0;
    std::uint64_t key = 0;
  };

  [[nodiscard]] int foreign_index(std::int64_t number) const;
  void gather_ghosts();
  void make_halo();
  void share_colours();
  void put_in_order();
  void list_members();

  const OperatorRows* rows_;
  const RelaxationBlocks* blocks_;
  std::vector<GhostRow> ghosts_;  // These three are sorted by number.
  std::vector<OperatorRows::Entry> ghost_rows_;
  std::vector<std::int64_t> foreign_;
  std::vector<int> lent_;
  Halo halo_;
  std::vector<float> colours_;  // by index, on several ranks
  std::vector<int> order_;      // for each block, the part that has its leader
  std::vector<int> starts_;
  std::vector<int> members_;
  mutable std::vector<OperatorRows::Entry> row_;
};

}  // namespace hangfem
