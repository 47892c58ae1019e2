#include "constraint/hanging_nodes.h"

#include "base/communication.h"
#include "base/log.h"
#include "base/memo.h"
#include "mesh/neighbourhood.h"

namespace hangfem {
namespace {

// The nodes of a cell whose functions do not vanish at a point, with their values; none if it is a node itself.
using Parents = std::vector<std::pair<int, double>>;

Parents parents_at(const Element& element, const Point& point) {
  Parents parents;
  if (element.has_node(point, tree_size)) return parents;
  for (int node = 0; const double weight : element.values(point, tree_size)) {
    if (weight != 0) parents.emplace_back(node, weight);
    ++node;
  }
  std::ranges::stable_sort(parents, {}, &std::pair<int, double>::second);
  return parents;
}

class Tracer {
 public:
  Tracer(const Forest& forest, Basis basis, NameIndex& names, std::size_t expected_parents)
      : comm_(forest.comm()), mesh_(forest.mesh()), basis_(basis), names_(names), pending_(rank_count(comm_)) {
    found_.owners.assign(names.size(), rank_in(comm_));
    found_.families = FamilyTrees(names.size(), expected_parents);
  }

  void record(int node, const Neighbourhood::Host& host) {
    const Element& shape_functions = element(host.leaf.shape, basis_);
    PointName inside = PointName::inside({static_cast<int>(host.leaf.shape), host.leaf.from_tree(host.point)});
    for (std::int64_t& x : inside.coordinates) x <<= host.leaf.level;
    const Parents& parents = parents_.get(
        inside, hash(inside), [&](Parents& list) { list = parents_at(shape_functions, inside.coordinates); });
    found_.owners[node] = host.rank;
    if (parents.empty()) return follow_image(node, host);
    const PointName leaf = PointName::inside({host.leaf.tree(), inner_point(host.leaf)});
    std::vector<int>& numbers =
        numbers_.get(leaf, hash(leaf), [&](std::vector<int>& list) { list.assign(shape_functions.node_count(), -1); });
    for (const auto& [i, weight] : parents) {
      if (numbers[i] < 0)
        numbers[i] = number_of(
            {host.leaf.tree(), host.leaf.to_tree(shape_functions.nodes()[i], shape_functions.size())}, host.rank);
      found_.families.add(numbers[i], weight);
    }
    found_.families.end_family(node);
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
  // Of the images of a node, all follow that of the host.
  void follow_image(int node, const Neighbourhood::Host& host) {
    const Place place{host.leaf.tree(), host.point};
    if (!mesh_.may_lie_on_seam(names_[node]) || mesh_.name(place) == names_[node]) return;
    found_.images.push_back(node);
    found_.families.add(number_of(place, host.rank), 1);
    found_.families.end_family(node);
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
  ByRank<int> pending_;                        // ancestors that are not yet classified, by a rank that has them
  Memo<PointName, Parents> parents_;           // by the shape and the point in it
  Memo<PointName, std::vector<int>> numbers_;  // of the nodes of a leaf, by a point inside it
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
  // Room that is not used costs nothing, while growing would touch twice the pages.
  const std::size_t open = skeleton.cones.size() - std::ranges::count(skeleton.cones, all_cones);
  Tracer tracer(forest, basis, skeleton.names, open * (basis.degree + 1) * (basis.degree + 2));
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
