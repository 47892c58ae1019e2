#include "constraint/space.h"

#include <algorithm>
#include <cassert>
#include <cmath>
#include <numeric>

#include "base/error.h"
#include "constraint/hanging_nodes.h"

namespace hangfem {
namespace {

// The nodes of a skeleton by their part in the space.
struct Roles {
  std::vector<int> owned;
  ByRank<int> ghosts;  // by owner
  std::vector<int> dirichlet;
  std::vector<int> hanging;

  [[nodiscard]] std::vector<int> new_numbers() const {
    const std::vector<int> order = joined(ByRank<int>{owned, joined(ghosts), dirichlet, hanging});
    std::vector<int> numbers(order.size());
    for (int i = 0; i < std::ssize(order); ++i) numbers[order[i]] = i;
    return numbers;
  }
};

Roles assign_roles(const Forest& forest, const FacetMask& dirichlet, const NameIndex& names,
                   const HangingNodes& hanging) {
  const int rank = rank_in(forest.comm());
  Roles roles;
  roles.ghosts.resize(rank_count(forest.comm()));
  for (int node = 0; node < names.size(); ++node) {
    if (hanging.hangs[node]) {
      roles.hanging.push_back(node);
    } else if (forest.mesh().lies_on(dirichlet, names[node])) {
      roles.dirichlet.push_back(node);
    } else {
      (hanging.owners[node] == rank ? roles.owned : roles.ghosts[hanging.owners[node]]).push_back(node);
    }
  }
  return roles;
}

// How many different nodes the ranks have among their `nodes`. Each is counted by its owner, which need not have it.
std::int64_t count_once(MPI_Comm comm, const std::vector<int>& nodes, const NameIndex& names,
                        const HangingNodes& hanging) {
  const int rank = rank_in(comm);
  std::int64_t own = 0;
  ByRank<PointName> lists(rank_count(comm));
  for (const int node : nodes) {
    if (hanging.owners[node] == rank) {
      ++own;
    } else {
      lists[hanging.owners[node]].push_back(names[node]);
    }
  }
  NameIndex others;
  for (const PointName& name : joined(exchange(comm, std::move(lists)))) {
    if (names.find(name) < 0) others.insert(name);
  }
  return global_sum(comm, own + others.size());
}

[[maybe_unused]] bool keeps_constants(const SparseRows& ancestors) {
  const double* weights = ancestors.weights.as<double>();
  const auto loses = [&](int first, int end) {
    return first < end && std::abs(std::reduce(weights + first, weights + end) - 1) > 1e-9;
  };
  return std::ranges::adjacent_find(ancestors.starts, loses) == ancestors.starts.end();
}

}  // namespace

FacetMask facets_of(const CoarseMesh& mesh, std::span<const FacetFormula> parts) {
  FacetMask all(mesh.tree_count());
  for (const FacetFormula& part : parts) all = all | part.facets;
  return all;
}

Space::Space(Forest forest, Basis basis, const FacetMask& dirichlet) : Space(std::move(forest), basis, dirichlet, {}) {}

Space::Space(Forest forest, Basis basis, const FacetMask& dirichlet, Nodes::Skeleton skeleton)
    : nodes_(std::move(forest), basis, skeleton) {
  HangingNodes hanging = find_hanging_nodes(nodes_.forest(), basis, skeleton);
  const NameIndex& names = skeleton.names;
  const Roles roles = assign_roles(nodes_.forest(), dirichlet, names, hanging);
  const std::vector<int> numbers = roles.new_numbers();
  nodes_.renumber_skeleton(numbers);
  first_ghost_ = static_cast<int>(roles.owned.size());
  first_hanging_ = names.size() - static_cast<int>(roles.hanging.size());
  first_dirichlet_ = first_hanging_ - static_cast<int>(roles.dirichlet.size());
  assert(first_ghost_ <= first_dirichlet_);  // No node has two roles.

  ByRank<PointName> ghost_names(roles.ghosts.size());
  for (std::size_t rank = 0; rank < ghost_names.size(); ++rank) {
    for (const int node : roles.ghosts[rank]) ghost_names[rank].push_back(names[node]);
  }
  const auto number_here = [&](const PointName& name) { return numbers.at(names.find(name)); };
  ghosts_ = Halo(comm(), ask(comm(), ghost_names, number_here), first_ghost_);

  for (const int node : roles.dirichlet) dirichlet_names_.push_back(names[node]);

  for (ConstraintEntry& edge : hanging.entries) edge = {numbers[edge.child], numbers[edge.parent], edge.weight};
  ancestors_ = resolve_family_trees(names.size(), hanging.entries);
  assert(keeps_constants(ancestors_));
  ancestors_.starts = {ancestors_.starts.begin() + first_hanging_, ancestors_.starts.end()};

  counts_ = {global_sum(comm(), std::int64_t{size()}),
             components() * count_once(comm(), roles.dirichlet, names, hanging),
             count_once(comm(), roles.hanging, names, hanging)};
}

template <class Real>
void Space::follow_ancestors(Real* skeleton) const {
  const Real* weights = ancestors_.weights.as<Real>();
  for (int row = 0; row < ancestors_.row_count(); ++row) {
    Real value = 0;
    for (int k = ancestors_.starts[row]; k < ancestors_.starts[row + 1]; ++k) {
      value += weights[k] * skeleton[ancestors_.columns[k]];
    }
    skeleton[first_hanging_ + row] = value;
  }
}

template <class Real>
void Space::expand(const Real* x, Real* skeleton) const {
  if (skeleton != x + nodes_.interior_count()) std::copy_n(x + nodes_.interior_count(), first_ghost_, skeleton);
  ghosts_.pull(skeleton);
  std::fill(skeleton + first_dirichlet_, skeleton + first_hanging_, Real{0});
  follow_ancestors(skeleton);
}

template <class Real>
void Space::reduce(Real* skeleton) const {
  const Real* weights = ancestors_.weights.as<Real>();
  for (int row = 0; row < ancestors_.row_count(); ++row) {
    const Real value = skeleton[first_hanging_ + row];
    for (int k = ancestors_.starts[row]; k < ancestors_.starts[row + 1]; ++k) {
      skeleton[ancestors_.columns[k]] += weights[k] * value;
    }
  }
  ghosts_.push_add(skeleton);
}

template void Space::expand(const float*, float*) const;
template void Space::expand(const double*, double*) const;
template void Space::reduce(float*) const;
template void Space::reduce(double*) const;

std::vector<double> Space::at_nodes(Vec x) const {
  std::vector<double> values(nodes_.value_count());
  for (int c = 0; c < components(); ++c) {
    double* own = nodes_.component(std::span(values), c).data();
    take_component(Reading(x).data(), components(), c, owned_nodes(), own);
    expand(own, own + nodes_.interior_count());
  }
  return values;
}

OwnedVec Space::at_unknowns(std::vector<double> f) const {
  assert(std::cmp_equal(f.size(), nodes_.value_count()));
  for (int c = 0; c < components(); ++c) reduce(nodes_.component(std::span(f), c).data() + nodes_.interior_count());
  return unknowns_of(f);
}

OwnedVec Space::unknowns_of(std::span<const double> u) const {
  OwnedVec result = vector();
  for (int c = 0; c < components(); ++c) {
    put_component(nodes_.component(u, c).data(), components(), c, owned_nodes(), Writing(result).data());
  }
  return result;
}

std::vector<double> Space::lifting(std::span<const FacetFormula> parts) const {
  const CoarseMesh& mesh = nodes_.mesh();
  return lifting([&](const PointName& name) {
    for (const auto& [facets, value] : parts) {
      if (mesh.lies_on(facets, name)) return value(mesh.position(mesh.place(name)));
    }
    return 0.0;
  });
}

std::vector<double> Space::lifting(const std::function<double(const PointName&)>& value_at) const {
  std::vector<double> values(nodes_.count());
  collectively(comm(), [&] {
    std::transform(dirichlet_names_.begin(), dirichlet_names_.end(), values.begin() + first_dirichlet_node(), value_at);
  });
  follow_ancestors(values.data() + nodes_.interior_count());
  return values;
}

OwnedMat Space::expansion_matrix() const {
  const int interior = nodes_.interior_count();
  std::vector<double> unknowns(interior + first_dirichlet_);  // global numbers, which doubles hold exactly
  std::iota(unknowns.begin(), unknowns.end(), static_cast<double>(sum_before(comm(), owned_nodes())));
  ghosts_.pull(unknowns.data() + interior);

  MatrixRows rows;
  const auto add = [&](int node, double weight) {
    if (node < std::ssize(unknowns)) rows.add(static_cast<PetscInt>(unknowns[node]), weight);
  };
  for (int node = 0; node < first_hanging_node(); ++node) {
    add(node, 1);
    rows.end_row();
  }
  for (int row = 0; row < ancestors_.row_count(); ++row) {
    for (int k = ancestors_.starts[row]; k < ancestors_.starts[row + 1]; ++k) {
      add(interior + ancestors_.columns[k], ancestors_.weights.as<double>()[k]);
    }
    rows.end_row();
  }
  return rows.matrix(comm(), owned_nodes(), components());
}

}  // namespace hangfem
