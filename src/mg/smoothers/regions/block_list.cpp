#include "mg/smoothers/regions/block_list.h"

#include <algorithm>
#include <map>
#include <numeric>
#include <tuple>

#include "base/lists.h"

namespace hangfem {

BlockList::BlockList(const OperatorRows& rows, const RelaxationBlocks& blocks) : rows_(&rows), blocks_(&blocks) {
  gather_ghosts();
  make_halo();
  if (rank_count(rows.space().comm()) > 1) share_colours();
  put_in_order();
  list_members();
}

int BlockList::foreign_index(std::int64_t number) const {
  const auto place = std::lower_bound(foreign_.begin(), foreign_.end(), number) - foreign_.begin();
  return rows_->space().size() + static_cast<int>(place);
}

std::span<const OperatorRows::Entry> BlockList::row(int index) const {
  if (index >= rows_->space().size()) return row_among(ghost_rows_, foreign_[index - rows_->space().size()]);
  row_.clear();
  rows_->append(index, row_);
  return row_;
}

void BlockList::gather_ghosts() {
  const GlobalNumbers& numbers = rows_->numbers();
  MPI_Comm comm = rows_->space().comm();
  ByRank<GhostRow> ghosts(rank_count(comm));
  ByRank<OperatorRows::Entry> entries(ghosts.size());
  for (int unknown = 0; unknown < rows_->space().size() && blocks_->extended(); ++unknown) {
    const BlockSchedule* schedule = blocks_->schedule_of(unknown);
    if (schedule == nullptr || numbers.is_own(schedule->leader)) continue;
    lent_.push_back(unknown);
    ghosts[numbers.owner(schedule->leader)].push_back(
        {numbers.of_node(unknown), schedule->leader, blocks_->keys[unknown]});
    rows_->append(unknown, entries[numbers.owner(schedule->leader)]);
  }
  ghosts_ = joined(exchange(comm, std::move(ghosts)));
  ghost_rows_ = joined(exchange(comm, std::move(entries)));
}

void BlockList::make_halo() {
  const GlobalNumbers& numbers = rows_->numbers();
  foreign_ = rows_->foreign_columns();
  // Most columns come again within a few rows, and need not all be sorted.
  std::vector<std::int64_t> recent(1 << 16, -1);
  for (const OperatorRows::Entry& entry : ghost_rows_) {
    if (numbers.is_own(entry.column)) continue;
    if (std::exchange(recent[entry.column % recent.size()], entry.column) != entry.column)
      foreign_.push_back(entry.column);
  }
  sort_unique(foreign_);
  ByRank<int> wanted(rank_count(rows_->space().comm()));
  for (const std::int64_t number : foreign_) wanted[numbers.owner(number)].push_back(numbers.remote_node(number));
  halo_ = Halo(rows_->space().comm(), std::move(wanted), rows_->space().size());
}

void BlockList::share_colours() {
  colours_.assign(rows_->space().size() + halo_.copy_count(), -1);
  for (int unknown = 0; unknown < rows_->space().size(); ++unknown) {
    if (const BlockSchedule* schedule = blocks_->schedule_of(unknown))
      colours_[unknown] = static_cast<float>(schedule->colour);
  }
  halo_.pull(colours_.data());
}

// Within a colour, lines and planes go in lexicographic order. Points go in the order of memory, which is that in each
// region, with the skeleton first, and grouped by their sweeps so that a pass can skip whole groups.
void BlockList::put_in_order() {
  std::map<std::tuple<int, bool, std::array<int, 2>>, std::vector<int>> groups;
  for (int unknown = 0; unknown < rows_->space().size(); ++unknown) {
    const BlockSchedule* schedule = blocks_->schedule_of(unknown);
    if (schedule == nullptr || schedule->leader != rows_->numbers().of_node(unknown)) continue;
    const auto group = blocks_->extended() ? std::tuple(schedule->colour, false, std::array{0, 0})
                                           : std::tuple(schedule->colour, !schedule->on_skeleton, schedule->sweeps);
    groups[group].push_back(blocks_->block_of[unknown]);
  }
  const auto key = [&](int part) {
    return std::pair(blocks_->schedules[part].tree, blocks_->schedules[part].position);
  };
  for (auto& [group, parts] : groups) {
    if (blocks_->extended())
      std::stable_sort(parts.begin(), parts.end(), [&](int a, int b) { return key(a) < key(b); });
    order_.insert(order_.end(), parts.begin(), parts.end());
  }
}

void BlockList::list_members() {
  const GlobalNumbers& numbers = rows_->numbers();
  const int own = rows_->space().size();
  std::vector<int> places(blocks_->schedules.size());
  for (int block = 0; block < size(); ++block) places[order_[block]] = block;
  const auto for_each_member = [&](const auto& visit) {
    const auto offer = [&](int index, std::int64_t leader) {
      if (numbers.is_own(leader)) visit(places[blocks_->block_of[numbers.own_node(leader)]], index);
    };
    for (const GhostRow& ghost : ghosts_) offer(index_of(ghost.number), ghost.leader);
    for (int unknown = 0; unknown < own; ++unknown) {
      if (const BlockSchedule* schedule = blocks_->schedule_of(unknown)) offer(unknown, schedule->leader);
    }
  };
  starts_.resize(size() + 1);
  for_each_member([&](int block, int /*index*/) { ++starts_[block]; });
  std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
  members_.resize(starts_.back());
  for_each_member([&](int block, int index) { members_[--starts_[block]] = index; });
  if (!blocks_->extended()) return;

  std::vector<std::uint64_t> ghost_keys(foreign_.size());
  for (const GhostRow& ghost : ghosts_) ghost_keys[index_of(ghost.number) - own] = ghost.key;
  std::vector<std::pair<std::uint64_t, int>> sorted;
  for (int block = 0; block < size(); ++block) {
    sorted.clear();
    for (const int index : members(block))
      sorted.emplace_back(index < own ? blocks_->keys[index] : ghost_keys[index - own], index);
    std::sort(sorted.begin(), sorted.end());
    std::transform(sorted.begin(), sorted.end(), members_.begin() + starts_[block],
                   [](auto pair) { return pair.second; });
  }
}

}  // namespace hangfem
