#include "fem/dofs/nodal_average.h"

#include <algorithm>
#include <cmath>

#include "base/communication.h"

namespace hangfem {
namespace {

// Of a sorted list. Clang 14 cannot compile the result of std::ranges::equal_range.
template <class T, class Key>
std::span<const T> with_key(const std::vector<T>& list, const Key& key, Key T::*member) {
  return {std::ranges::lower_bound(list, key, {}, member), std::ranges::upper_bound(list, key, {}, member)};
}

// A material that varies smoothly is sampled a little inside each cell, so its values at a node differ a little.
bool alike(NodalAverage::MaterialKey a, NodalAverage::MaterialKey b) {
  const auto near = [](float x, float y) { return std::abs(x - y) <= 1e-3F * std::max(std::abs(x), std::abs(y)); };
  return std::ranges::equal(a, b, near);
}

}  // namespace

void NodeCopies::substitute(std::size_t cell, std::span<int> numbers) const {
  for (const Use& use : with_key(uses, cell, &Use::cell)) numbers[use.node] = use.copy;
}

int NodalAverage::slot_for(int number, MaterialKey material) {
  if (sums_[number].count == 0) sums_[number].material = material;
  int slot = number;
  for (; !alike(sums_[slot].material, material); slot = sums_[slot].next) {
    if (sums_[slot].next >= 0) continue;
    sums_[slot].next = static_cast<int>(sums_.size());
    sums_.push_back({.material = material});
    totals_.resize(totals_.size() + components_);
    copies_.originals.push_back(number);
  }
  return slot;
}

// The sums of a node that other ranks may have too meet on the rank where the first tree around it begins.
void NodalAverage::add_other_ranks() {
  struct Part {
    std::array<double, most_components> totals{};
    int count = 0;
  };
  struct Share {
    PointName name;
    MaterialKey material{};
    Part part;
  };
  const Forest& forest = nodes_->forest();
  const CoarseMesh& mesh = nodes_->mesh();
  ByRank<Share> shares(rank_count(forest.comm()));
  ByRank<int> slots(shares.size());
  nodes_->for_each_skeleton_node([&](int number, const PointName& name) {
    const int first = forest.owners(mesh.root(mesh.trees_near(name).front())).first;
    if (first == forest.owners(mesh.root(mesh.trees_near(name).back())).second) return;
    for (int slot = number; slot >= 0; slot = sums_[slot].next) {
      Share& share = shares[first].emplace_back(Share{name, sums_[slot].material, {{}, sums_[slot].count}});
      std::copy_n(&totals_[slot * components_], components_, share.part.totals.begin());
      slots[first].push_back(slot);
    }
  });
  const ByRank<Share> received = exchange(forest.comm(), std::move(shares));
  std::vector<Share> all = joined(received);
  std::ranges::stable_sort(all, {}, &Share::name);
  ByRank<Part> totals(received.size());
  for (std::size_t rank = 0; rank < received.size(); ++rank) {
    for (const Share& share : received[rank]) {
      Part& sum = totals[rank].emplace_back();
      for (const Share& other : with_key(all, share.name, &Share::name)) {
        if (!alike(other.material, share.material)) continue;
        std::ranges::transform(sum.totals, other.part.totals, sum.totals.begin(), std::plus());
        sum.count += other.part.count;
      }
    }
  }
  const std::vector<Part> answers = joined(exchange(forest.comm(), std::move(totals)));
  for (std::size_t i = 0; const int slot : joined(std::move(slots))) {
    sums_[slot].count = answers[i].count;
    std::copy_n(answers[i++].totals.begin(), components_, &totals_[slot * components_]);
  }
}

AveragedField NodalAverage::finish() && {
  if (rank_count(nodes_->comm()) > 1) add_other_ranks();
  AveragedField field{std::move(totals_), std::move(copies_)};
  for (auto value = field.values.begin(); const Sum& sum : sums_) {
    const double share = sum.count > 0 ? 1.0 / sum.count : NAN;
    for (std::size_t c = 0; c < components_; ++c) *value++ *= share;
  }
  std::ranges::sort(field.copies.uses, {}, &NodeCopies::Use::cell);
  return field;
}

}  // namespace hangfem
