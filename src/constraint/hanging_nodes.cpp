#include "constraint/hanging_nodes.h"

#include "base/communication.h"
#include "base/log.h"
#include "base/memo.h"
#include "mesh/neighbourhood.h"

namespace hangfem {
namespace {

// Of a point on the boundary of a shape.
struct Descent {
  FacetSet facets = 0;
  int weights = -1;  // their number among those of the families, unless the point is a node itself
};

// What is known of a leaf on which nodes hang.
struct Parentage {
  std::vector<int> numbers;        // of its nodes, or −1
  std::array<int, 64> families{};  // by the facets that meet in an edge or face, or −1
};

bool lies_on(const Element& element, int node, FacetSet facets) { return (element.facets_of(node) & facets) == facets; }

class Tracer {
 public:
  Tracer(const Forest& forest, Basis basis, NameIndex& names)
      : comm_(forest.comm()), mesh_(forest.mesh()), basis_(basis), names_(names), pending_(rank_count(comm_)) {
    found_.owners.assign(names.size(), rank_in(comm_));
    found_.families = FamilyTrees(names.size());
    unit_weight_ = found_.families.add_weights(std::array{1.0});
  }

  void record(int node, const Neighbourhood::Host& host) {
    found_.owners[node] = host.rank;
    const Descent descent = descent_from(host);
    if (descent.weights < 0) return follow_image(node, host);
    found_.families.add_child(node, {family_of(host, descent.facets), descent.weights});
  }

  // Asks other ranks about the ancestors that lie in their cells, one generation in each round.
  HangingNodes finish(const Neighbourhood& neighbourhood) && {
    while (global_max(comm_, std::ssize(joined(pending_))) > 0) {
      const ByRank<int> asked = std::exchange(pending_, ByRank<int>(pending_.size()));
      ByRank<PointName> questions(asked.size());
      for (std::size_t rank = 0; rank < asked.size(); ++rank) {
        for (const int node : asked[rank]) questions[rank].push_back(names_[node]);
      }
      const std::vector<Neighbourhood::Host> hosts =
          joined(ask(comm_, questions, [&](const PointName& name) { return neighbourhood.host(name, {}).value(); }));
      const std::vector<int> nodes = joined(asked);
      for (std::size_t i = 0; i < nodes.size(); ++i) record(nodes[i], hosts[i]);
    }
    return std::move(found_);
  }

 private:
  Descent descent_from(const Neighbourhood::Host& host) {
    PointName inside = PointName::inside({static_cast<int>(host.leaf.shape), host.leaf.from_tree(host.point)});
    for (std::int64_t& x : inside.coordinates) x <<= host.leaf.level;
    const int number = points_.insert(inside);
    if (number < std::ssize(descents_)) return descents_[number];
    const Element& own = element(host.leaf.shape, basis_);
    Descent& descent = descents_.emplace_back(Descent{facets_at(host.leaf.shape, inside.coordinates, tree_size)});
    if (own.has_node(inside.coordinates, tree_size)) return descent;
    std::vector<double> weights;
    for (int node = 0; const double weight : own.values(inside.coordinates, tree_size)) {
      if (lies_on(own, node++, descent.facets)) weights.push_back(weight);
    }
    descent.weights = found_.families.add_weights(weights);
    return descent;
  }

  // If the leaf has been forgotten, its family is only split in two.
  int family_of(const Neighbourhood::Host& host, FacetSet facets) {
    const PointName leaf = PointName::inside({host.leaf.tree(), inner_point(host.leaf)});
    auto& [numbers, families] = leaves_.get(leaf, hash(leaf), [&](Parentage& known) {
      known.numbers.assign(element(host.leaf.shape, basis_).node_count(), -1);
      known.families.fill(-1);
    });
    if (families[facets] >= 0) return families[facets];
    const Element& own = element(host.leaf.shape, basis_);
    parents_.clear();
    for (int i = 0; i < own.node_count(); ++i) {
      if (!lies_on(own, i, facets)) continue;
      if (numbers[i] < 0)
        numbers[i] = number_of({host.leaf.tree(), host.leaf.to_tree(own.nodes()[i], own.size())}, host.rank);
      parents_.push_back(numbers[i]);
    }
    return families[facets] = found_.families.add_family(parents_);
  }

  // Of the images of a node, all follow that of the host.
  void follow_image(int node, const Neighbourhood::Host& host) {
    const Place place{host.leaf.tree(), host.point};
    if (!mesh_.may_lie_on_seam(names_[node]) || mesh_.name(place) == names_[node]) return;
    found_.images.push_back(node);
    const int family = found_.families.add_family(std::array{number_of(place, host.rank)});
    found_.families.add_child(node, {family, unit_weight_});
  }

  int number_of(const Place& parent, int rank) {
    const int number = names_.insert(mesh_.name(parent));
    if (number < std::ssize(found_.owners)) return number;
    found_.owners.push_back(rank);
    pending_[rank].push_back(number);
    return number;
  }

  MPI_Comm comm_;
  const CoarseMesh& mesh_;
  Basis basis_;
  NameIndex& names_;
  HangingNodes found_;
  int unit_weight_ = 0;                // its number among the families' lists of weights
  ByRank<int> pending_;                // ancestors that are not yet classified, by a rank that has them
  NameIndex points_;                   // by the shape and the place in it
  std::vector<Descent> descents_;      // of those
  Memo<PointName, Parentage> leaves_;  // by a point inside
  std::vector<int> parents_;
};

}  // namespace

HangingNodes find_hanging_nodes(const Forest& forest, Basis basis, Nodes::Skeleton& skeleton) {
  const LogScope scope("HangingNodes");
  const int level = forest.finest_level();
  if (rank_count(forest.comm()) == 1 && !forest.mesh().is_periodic() &&
      std::ranges::all_of(forest.regions(),
                          [&](const Region& region) { return forest.mesh().leaf_level(region) == level; })) {
    return {std::vector<int>(skeleton.levels.size()), FamilyTrees(), {}};
  }
  const Neighbourhood neighbourhood(forest);
  const int rank = rank_in(forest.comm());
  Tracer tracer(forest, basis, skeleton.names);
  for (int node = 0; node < std::ssize(skeleton.levels); ++node) {
    if (skeleton.cones[node] == all_cones && skeleton.names[node].is_off_edges(forest.mesh().dimension())) continue;
    const PointName name = skeleton.names[node];
    // On a seam, an equal claim at another image may come first.
    const Neighbourhood::Claim own{skeleton.levels[node], forest.mesh().may_lie_on_seam(name) ? rank + 1 : rank};
    if (const auto host = neighbourhood.host(name, own)) tracer.record(node, *host);
  }
  return std::move(tracer).finish(neighbourhood);
}

}  // namespace hangfem
