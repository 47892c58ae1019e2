#include "mg/clusters.h"

#include <algorithm>
#include <boost/pending/disjoint_sets.hpp>
#include <set>

#include "base/error.h"
#include "base/log.h"
#include "base/thresholds.h"
#include "fem/kernels/batch_map.h"

namespace hangfem {
namespace {

// For each node, the greatest stiffness among its cells.
std::vector<double> stiffness_by_node(const Nodes& nodes, const Physics& physics) {
  std::vector<double> stiffest(nodes.count());
  collectively(nodes.comm(), [&] {
    nodes.for_each_cell([&](const Cell& cell, const Element&, std::span<const int> numbers) {
      const double own = physics.material(cell, nodes.mesh().map(cell).centre()).stiffness;
      for (const int node : numbers) stiffest[node] = std::max(stiffest[node], own);
    });
  });
  return stiffest;
}

// Sets `squares` to those of the distance of each point from the earlier ones, and returns the greatest distance.
Lanes measure(const Positions& positions, std::size_t count, double* squares) {
  Lanes greatest = Lanes::Zero();
  for (std::size_t i = 0, pair = 0; i < count; ++i) {
    for (std::size_t j = 0; j < i; ++j, ++pair) {
      const auto gap = [&](int a) { return at(positions.coordinates[a], i) - at(positions.coordinates[a], j); };
      at(squares, pair) = gap(0).square() + gap(1).square() + gap(2).square();
      greatest = greatest.max(at(squares, pair));
    }
  }
  return greatest.sqrt();
}

// Notes the positions of a batch's nodes and the sizes of its cells, and calls join(low, high) for close nodes.
template <class Join>
void find_close_nodes(const Nodes& nodes, const Batch& batch, std::span<Clusters::Member> members, const Join& join) {
  const Element& element = batch.lattice->element();
  const std::size_t count = element.node_count();
  std::vector<QuadraturePoint> points(count);
  for (int i = 0; i < element.node_count(); ++i) points[i].xi = element.xi_of(i);
  BatchMap map(nodes.mesh(), batch, points);
  Array<double> squares(count * (count - 1) / 2 * batch_width);
  std::vector<int> numbers(count * batch_width);
  for (int cell = 0; cell < batch.lattice->cell_count(); ++cell) {
    map.move_to(cell);
    const Positions positions = map.positions();
    const Lanes diameters = measure(positions, count, squares.data());
    const Lanes limits = (Thresholds::close_nodes / element.highest_degree() * diameters).square();
    for (std::size_t i = 0, pair = 0; i < count; ++i) {
      int* own = &numbers[i * batch_width];
      for (int lane = 0; lane < batch.lanes(); ++lane) {
        Clusters::Member& member = members[own[lane] = nodes.number(batch, lane, batch.lattice->cell_nodes(cell)[i])];
        member.position = positions[i * batch_width + lane];
        member.cell_size = std::max(member.cell_size, diameters[lane]);
      }
      for (std::size_t j = 0; j < i; ++j, ++pair) {
        const Lanes excess = at(squares.data(), pair) - limits;
        for (int lane = excess.minCoeff() < 0 ? 0 : batch_width; lane < batch.lanes(); ++lane) {
          const int other = numbers[j * batch_width + lane];
          if (excess[lane] < 0) join(std::min(own[lane], other), std::max(own[lane], other));
        }
      }
    }
  }
}

struct Joins {
  std::vector<int> roots;  // for each unknown node, one that stands for all to which this rank's cells join it
  std::vector<int> ends;   // the hanging nodes that are close to an unknown one
};

// Also fills in the members, but for their numbers.
Joins join_in_cells(const DofMap& dofs, std::span<const double> stiffness, std::vector<Clusters::Member>& members) {
  Joins joins;
  const int unknowns = dofs.first_dirichlet_node();
  boost::disjoint_sets_with_storage<> sets(unknowns);
  const auto alike = [&](int a, int b) {
    return stiffness.empty() ||
           std::max(stiffness[a], stiffness[b]) <= Thresholds::one_material * std::min(stiffness[a], stiffness[b]);
  };
  const auto join = [&](int low, int high) {
    if (low < unknowns && high >= dofs.first_hanging_node()) joins.ends.push_back(high);
    if (high < unknowns && alike(low, high)) sets.union_set(low, high);
  };
  for (const Batch& batch : dofs.nodes().batches()) find_close_nodes(dofs.nodes(), batch, members, join);
  joins.roots.reserve(unknowns);
  for (int node = 0; node < unknowns; ++node) joins.roots.push_back(static_cast<int>(sets.find_set(node)));
  return joins;
}

}  // namespace

Clusters::Clusters(const DofMap& dofs, const Physics* physics) : rank_starts_{0}, owned_(dofs.owned_nodes()) {
  const LogScope scope("Clusters");
  for (const int count : gather_all(dofs.comm(), owned_)) rank_starts_.push_back(rank_starts_.back() + count);
  first_ = rank_starts_[rank_in(dofs.comm())];
  const std::vector<PetscInt> numbers = dofs.global_numbers();
  for (int node = owned_; node < std::ssize(numbers); ++node) ghosts_[numbers[node]] = node;
  std::vector<Member> members(dofs.nodes().count());
  std::vector<double> stiffness;
  if (physics != nullptr) {
    stiffness = stiffness_by_node(dofs.nodes(), *physics);
    share_greatest(dofs.comm(), stiffness);
  }
  const Joins joins = join_in_cells(dofs, stiffness, members);
  join_across_ranks(dofs.comm(), joins.roots, numbers);
  const auto has_one_cluster = [&](int hanging) {
    std::set<PetscInt> labels;
    for_each_entry(dofs.ancestors(), hanging - dofs.first_hanging_node(), [&](int ancestor, double /*weight*/) {
      const int node = dofs.nodes().interior_count() + ancestor;
      if (node < dofs.first_dirichlet_node()) labels.insert(labels_[node]);
    });
    return labels.size() <= 1;
  };
  are_cut_ = !on_all_ranks(dofs.comm(), std::ranges::all_of(joins.ends, has_one_cluster));
  members.resize(owned_);
  for (int node = 0; node < owned_; ++node) members[node].node = numbers[node];
  gather(dofs.comm(), members);
}

// The owner has heard from all ranks after the first round, and tells them in the second.
void Clusters::share_greatest(MPI_Comm comm, std::vector<double>& by_node) const {
  struct Offer {
    PetscInt number = 0;
    double value = 0;
  };
  for (int round = 0; round < 2; ++round) {
    ByRank<Offer> offers(rank_count(comm));
    for (const auto& [number, node] : ghosts_)
      offers[owner_of(rank_starts_, number)].push_back({number, by_node[node]});
    const std::vector<double> answers = joined(ask(comm, offers, [&](const Offer& offer) {
      double& own = by_node[offer.number - first_];
      return own = std::max(own, offer.value);
    }));
    for (std::size_t i = 0; const auto& [number, node] : ghosts_) by_node[node] = answers[i++];
  }
}

// The least number spreads through the ghosts, one rank further in each round.
void Clusters::join_across_ranks(MPI_Comm comm, const std::vector<int>& roots, const std::vector<PetscInt>& numbers) {
  std::vector<PetscInt> least = numbers;  // by root
  bool changed = true;
  const auto lower = [&](int node, PetscInt label) {
    changed = changed || label < least[roots[node]];
    return least[roots[node]] = std::min(least[roots[node]], label);
  };
  for (int node = 0; node < std::ssize(roots); ++node) lower(node, numbers[node]);
  while (!on_all_ranks(comm, !std::exchange(changed, false))) {
    ByRank<std::array<PetscInt, 2>> offers(rank_count(comm));
    for (const auto& [number, node] : ghosts_)
      offers[owner_of(rank_starts_, number)].push_back({number, least[roots[node]]});
    const std::vector<PetscInt> answers = joined(ask(comm, offers, [&](const std::array<PetscInt, 2>& offer) {
      return lower(static_cast<int>(offer[0] - first_), offer[1]);
    }));
    for (std::size_t i = 0; const auto& [number, node] : ghosts_) lower(node, answers[i++]);
  }
  labels_.reserve(roots.size());
  for (const int root : roots) labels_.push_back(least[root]);
}

// A cluster goes to the owner of its label, which is its least number.
void Clusters::gather(MPI_Comm comm, const std::vector<Member>& members) {
  struct Labelled {
    PetscInt label = 0;
    Member member;
  };
  ByRank<Labelled> out(rank_count(comm));
  std::vector<int> places(owned_);  // of the clusters, by their labels
  int count = 0;
  for (int node = 0; node < owned_; ++node) {
    const PetscInt label = labels_[node];
    if (label < first_) out[owner_of(rank_starts_, label)].push_back({label, members[node]});
    if (label == first_ + node) places[node] = count++;
  }
  const std::vector<Labelled> foreign = joined(exchange(comm, std::move(out)));
  own_ = Lists<Member>::grouped(count, [&](const auto& add) {
    for (int node = 0; node < owned_; ++node) {
      if (labels_[node] >= first_) add(places[labels_[node] - first_], members[node]);
    }
    for (const auto& [label, member] : foreign) add(places[label - first_], member);
  });
  std::array<double, 2> counts{};
  for (int place = 0; place < count; ++place) {
    const std::span<const Member> cluster = own_[place];
    largest_ = std::max(largest_, static_cast<int>(cluster.size()));
    if (cluster.size() < 2) continue;
    const auto [low, high] = box_around(cluster);
    const double cell_size = std::ranges::max(cluster, {}, &Member::cell_size).cell_size;
    counts[0] += static_cast<double>(cluster.size());
    if (norm(high - low) < cell_size) counts[1] += static_cast<double>(cluster.size());
  }
  sum_over_ranks(comm, counts);
  largest_ = global_max(comm, largest_);
  const auto total = static_cast<double>(std::max<PetscInt>(rank_starts_.back(), 1));
  joined_share_ = counts[0] / total;
  thin_share_ = counts[1] / total;
}

PetscInt Clusters::label(PetscInt node) const {
  return labels_[node >= first_ && node < first_ + owned_ ? node - first_ : ghosts_.at(node)];
}

std::pair<Vec3, Vec3> box_around(std::span<const Clusters::Member> cluster) {
  Vec3 low = cluster.front().position;
  Vec3 high = low;
  for (const Clusters::Member& member : cluster) {
    for (int a = 0; a < 3; ++a) {
      low[a] = std::min(low[a], member.position[a]);
      high[a] = std::max(high[a], member.position[a]);
    }
  }
  return {low, high};
}

}  // namespace hangfem
