#include "constraint/hanging_nodes.h"

#include "base/communication.h"
#include "base/log.h"
#include "mesh/neighbourhood.h"

namespace hangfem {
namespace {

class Tracer {
 public:
  Tracer(const Forest& forest, Basis basis, NameIndex& names)
      : comm_(forest.comm()), mesh_(forest.mesh()), basis_(basis), names_(names), pending_(rank_count(comm_)) {
    found_.owners.assign(names.size(), rank_in(comm_));
    found_.hangs.resize(names.size());
  }

  void record(int node, const Neighbourhood::Host& host) {
    const Element& shape_functions = element(host.leaf.shape, basis_);
    const Point point = host.leaf.from_tree(host.point);
    found_.owners[node] = host.rank;
    if (shape_functions.has_node(point, host.leaf.width())) return;

    found_.hangs[node] = true;
    const std::vector<double> weights = shape_functions.values(point, host.leaf.width());
    for (std::size_t i = 0; i < weights.size(); ++i) {
      if (weights[i] == 0) continue;
      const Place place{host.leaf.tree(), host.leaf.to_tree(shape_functions.nodes()[i], basis_.degree)};
      const int parent = names_.insert(mesh_.name(place));
      found_.entries.push_back({node, parent, weights[i]});
      if (parent == std::ssize(found_.owners)) {
        found_.owners.push_back(host.rank);
        found_.hangs.push_back(false);
        pending_[host.rank].push_back(parent);
      }
    }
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
  MPI_Comm comm_;
  const CoarseMesh& mesh_;
  Basis basis_;
  NameIndex& names_;
  HangingNodes found_;
  ByRank<int> pending_;  // ancestors that are not yet classified, by a rank that has them
};

}  // namespace

HangingNodes find_hanging_nodes(const Forest& forest, Basis basis, Nodes::Skeleton& skeleton) {
  const LogScope scope("HangingNodes");
  const Neighbourhood neighbourhood(forest);
  const int rank = rank_in(forest.comm());
  Tracer tracer(forest, basis, skeleton.names);
  for (int node = 0; node < std::ssize(skeleton.levels); ++node) {
    if (skeleton.sides[node] == 2) continue;
    if (const auto host = neighbourhood.host(skeleton.names[node], {skeleton.levels[node], rank})) {
      tracer.record(node, *host);
    }
  }
  return std::move(tracer).finish(neighbourhood);
}

}  // namespace hangfem
