#include "mg/smoothers/regions/operator_rows.h"

#include <algorithm>
#include <numeric>

namespace hangfem {

namespace {

// Calls visit(unknown node, weight) for the unknowns that determine the value at a node.
template <class Visit>
void for_each_unknown(const DofMap& space, const GlobalNumbers& numbers, int node, const Visit& visit) {
  if (node < numbers.unknown_nodes()) return visit(node, 1.0);
  const int row = node - space.first_hanging_node();
  if (row < 0) return;
  for_each_entry(space.ancestors(), row, [&](int column, double weight) {
    const int ancestor = space.nodes().interior_count() + column;
    if (ancestor < numbers.unknown_nodes()) visit(ancestor, weight);
  });
}

}  // namespace

GlobalNumbers::GlobalNumbers(const DofMap& space)
    : size_(space.size()), first_(sum_before(space.comm(), size_)), starts_(gather_all(space.comm(), first_)) {
  if (starts_.size() == 1) return;
  // Counted from 1, they differ from the zeros at Dirichlet nodes. Doubles hold them exactly.
  std::vector<double> own(size_);
  std::vector<double> skeleton(space.nodes().skeleton_count());
  std::iota(own.begin(), own.end(), static_cast<double>(first_ + 1));
  std::copy(own.begin() + space.nodes().interior_count(), own.begin() + space.size(), skeleton.begin());
  space.expand(skeleton.data());
  const int interior = space.nodes().interior_count();
  for (int node = size_; node < space.first_hanging_node() && skeleton[node - interior] > 0; ++node) {
    ghosts_.push_back(static_cast<std::int64_t>(skeleton[node - interior]) - 1);
  }
}

OperatorRows::OperatorRows(const Operator& matrix)
    : space_(&matrix.dofs()), numbers_(*space_), slots_(space_->nodes().skeleton_count()) {
  for (std::size_t b = 0; b < space_->nodes().batches().size(); ++b) stencils_.emplace_back(matrix.stiffness(), b);
  list_shares();
  ByRank<Entry> lists(rank_count(space_->comm()));
  for (int ghost = space_->size(); ghost < numbers_.unknown_nodes(); ++ghost) {
    append_own_cells(ghost, lists[numbers_.owner(numbers_.of_node(ghost))]);
  }
  matrix.stiffness().skeleton_terms().for_each_matrix([&](std::span<const int> nodes, std::span<const double> entries) {
    for (std::size_t k = 0; k < entries.size(); ++k) {
      for_each_unknown(*space_, numbers_, nodes[k / nodes.size()], [&](int row, double left) {
        for_each_unknown(*space_, numbers_, nodes[k % nodes.size()], [&](int column, double right) {
          const Entry entry{numbers_.of_node(row), numbers_.of_node(column), left * entries[k] * right};
          lists[numbers_.owner(entry.row)].push_back(entry);
        });
      });
    }
  });
  received_ = joined(exchange(space_->comm(), std::move(lists)));
  std::stable_sort(received_.begin(), received_.end(), [](const Entry& a, const Entry& b) { return a.row < b.row; });
}

void OperatorRows::list_shares() {
  const Nodes& nodes = space_->nodes();
  const auto for_each_share = [&](const auto& visit) {
    for (int b = 0; b < std::ssize(nodes.batches()); ++b) {
      const Batch& batch = nodes.batches()[b];
      auto number = batch.skeleton.begin();
      for (const int node : batch.lattice->boundary_nodes()) {
        for (int lane = 0; lane < batch.lanes(); ++lane) {
          for_each_unknown(*space_, numbers_, nodes.interior_count() + *number++, [&](int unknown, double weight) {
            visit(unknown - nodes.interior_count(), Share{b, node * batch_width + lane, weight});
          });
        }
      }
    }
  };
  shares_ = Lists<Share>::grouped(nodes.skeleton_count(), for_each_share);
}

void OperatorRows::append_own_cells(int node, std::vector<Entry>& entries) const {
  const Nodes& nodes = space_->nodes();
  const int interior = nodes.interior_count();
  const std::int64_t row = numbers_.of_node(node);
  const std::size_t first = entries.size();
  const auto add = [&](int unknown, double weight) {
    const std::int64_t column = numbers_.of_node(unknown);
    if (unknown >= interior) {
      std::size_t& slot = slots_[unknown - interior];
      if (slot >= first && slot < entries.size() && entries[slot].column == column) {
        entries[slot].weight += weight;
        return;
      }
      slot = entries.size();
    }
    entries.push_back({row, column, weight});
  };
  const auto add_share = [&](const Share& share) {
    const Batch& batch = nodes.batches()[share.batch];
    const int lane = share.position % batch_width;
    const double* weights = stencils_[share.batch].at(lane, share.position / batch_width);
    for (const int neighbour : stencils_[share.batch].graph().around(share.position / batch_width)) {
      const double weight = share.weight * *weights++;
      if (neighbour < 0 || weight == 0) continue;
      for_each_unknown(*space_, numbers_, nodes.number(batch, lane, neighbour),
                       [&](int unknown, double part) { add(unknown, part * weight); });
    }
  };
  if (node >= interior) {
    for (const Share& share : shares_[node - interior]) add_share(share);
    return;
  }
  const auto starts_later = [](int number, const Batch& batch) { return number < batch.first_interior; };
  const auto batch = std::upper_bound(nodes.batches().begin(), nodes.batches().end(), node, starts_later) - 1;
  const auto b = static_cast<int>(batch - nodes.batches().begin());
  const auto [ordinal, lane] = std::div(node - batch->first_interior, batch->lanes());
  add_share({b, stencils_[b].graph().interior_nodes[ordinal] * batch_width + lane});
}

void OperatorRows::append(int unknown, std::vector<Entry>& entries) const {
  append_own_cells(unknown, entries);
  if (unknown < space_->nodes().interior_count()) return;
  const std::span<const Entry> others = row_among(received_, numbers_.of_node(unknown));
  entries.insert(entries.end(), others.begin(), others.end());
}

std::vector<std::int64_t> OperatorRows::foreign_columns() const {
  std::vector<std::int64_t> columns;
  for (int ghost = space_->size(); ghost < numbers_.unknown_nodes(); ++ghost)
    columns.push_back(numbers_.of_node(ghost));
  for (const Entry& entry : received_) {
    if (!numbers_.is_own(entry.column)) columns.push_back(entry.column);
  }
  return columns;
}

std::span<const OperatorRows::Entry> row_among(std::span<const OperatorRows::Entry> entries, std::int64_t row) {
  const auto first = std::partition_point(entries.begin(), entries.end(), [&](const auto& e) { return e.row < row; });
  return {first, std::find_if(first, entries.end(), [&](const auto& e) { return e.row != row; })};
}

}  // namespace hangfem
