#include "constraint/dof_map.h"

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

// Rules out most points quickly, by the vertices of their names.
class NearSupports {
 public:
  NearSupports(const CoarseMesh& mesh, const Field& field) : is_near_(mesh.vertices_on(field.supported_facets())) {
    for (const Locus& locus : field.given_alone) {
      for (const std::array<int, 2>& part : locus.wire) is_near_[part[0]] = true;
    }
  }

  bool operator()(const PointName& name) const {
    return name.corners[0] != PointName::none &&
           std::ranges::all_of(name.corners, [&](int vertex) { return vertex == PointName::none || is_near_[vertex]; });
  }

 private:
  std::vector<bool> is_near_;
};

// A support at one image of a point holds them all.
PointName supported_image(const CoarseMesh& mesh, const Field& field, const PointName& name) {
  if (!mesh.may_lie_on_seam(name)) return name;
  const auto strength = [&](const CoarseMesh::Image& image) {
    const Frame held = field.hold_at(mesh, image.name).projector;
    return field.is_given_at(mesh, image.name) ? 4 : std::lround(held[0][0] + held[1][1] + held[2][2]);
  };
  return std::ranges::max(mesh.images(name), {}, strength).name;
}

Roles assign_roles(const Forest& forest, const Field& field, const NearSupports& may_be_given, const NameIndex& names,
                   const HangingNodes& hanging) {
  const int rank = rank_in(forest.comm());
  Roles roles;
  roles.ghosts.resize(rank_count(forest.comm()));
  for (int node = 0; node < names.size(); ++node) {
    if (hanging.families.hangs(node)) {
      roles.hanging.push_back(node);
    } else if (const PointName name = supported_image(forest.mesh(), field, names[node]);
               may_be_given(name) && field.is_given_at(forest.mesh(), name)) {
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

// y += sign · matrix · x, where y may be x.
template <class Real>
void add_product(const Frame& matrix, double sign, int size, const Real* x, Real* y) {
  const Vec3 product = matrix * Vec3{x[0], x[1], size == 3 ? x[2] : 0};
  for (int c = 0; c < size; ++c) y[c] = static_cast<Real>(y[c] + sign * product[c]);
}

}  // namespace

DofMap::DofMap(Forest forest, const Field& field, std::optional<Basis> richest)
    : DofMap(std::move(forest), field, richest.value_or(field.basis.basis), {}) {}

DofMap::DofMap(Forest forest, const Field& field, Basis richest, Nodes::Skeleton skeleton)
    : nodes_(std::move(forest), {field.basis.basis.degree, field.basis.basis.family, field.components}, richest,
             skeleton) {
  HangingNodes hanging = find_hanging_nodes(nodes_.forest(), nodes_.basis(), skeleton);
  const NameIndex& names = skeleton.names;
  const NearSupports may_be_held(nodes_.mesh(), field);
  Roles roles = assign_roles(nodes_.forest(), field, may_be_held, names, hanging);
  hanging_rows_ = HangingRows(std::exchange(hanging.families, FamilyTrees()), roles.hanging);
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

  owned_hashes_.reserve(roles.owned.size());
  for (const int node : roles.owned) owned_hashes_.push_back(hash(names[node]) >> 32U);
  dirichlet_names_.reserve(roles.dirichlet.size());
  for (const int node : roles.dirichlet) dirichlet_names_.push_back(supported_image(nodes_.mesh(), field, names[node]));
  for (int node = 0; node < names.size() && field.has_other_supports(); ++node) {
    const PointName name = supported_image(nodes_.mesh(), field, names[node]);
    if (numbers[node] >= first_dirichlet_ || !may_be_held(name)) continue;
    if (const Hold hold = field.hold_at(nodes_.mesh(), name); hold.holds())
      held_.push_back({numbers[node], name, hold});
  }
  std::ranges::sort(held_, {}, &HeldNode::node);
  owned_held_ = std::ranges::lower_bound(held_, first_ghost_, {}, &HeldNode::node) - held_.begin();
  holds_directions_ = field.has_other_supports() && !on_all_ranks(comm(), held_.empty());
  hanging_rows_.renumber(numbers);
  sort_batches();

  counts_ = {global_sum(comm(), std::int64_t{size()}),
             components() * count_once(comm(), roles.dirichlet, names, hanging),
             count_once(comm(), roles.hanging, names, hanging)};
  if (nodes_.mesh().is_periodic()) counts_.hanging -= count_once(comm(), hanging.images, names, hanging);
}

void DofMap::sort_batches() {
  const auto waits = [&](int node) {
    return (node >= first_ghost_ && node < first_dirichlet_) || node >= first_hanging_;
  };
  const auto count = static_cast<int>(nodes_.batches().size());
  batch_phases_ = Lists<int>::grouped(3, [&](const auto& add) {
    for (int b = 0, free = 0; b < count; ++b) {
      add(rank_count(comm()) == 1 || std::ranges::any_of(nodes_.batches()[b].skeleton, waits) ? 1 : free++ % 2 * 2, b);
    }
  });
}

template <class Value>
void DofMap::clear_held_quads(Value* skeleton) const {
  if constexpr (!std::is_floating_point_v<Value>) {
    for (const HeldNode& each : held()) {
      Value& value = skeleton[each.node];
      add_product(each.hold.projector, -1, components(), value.data(), value.data());
    }
  }
}

template <class Real>
void DofMap::clear_held(Real* vector) const {
  for (const HeldNode& each : held())
    add_product(each.hold.projector, -1, components(), vector + entry_of(each), vector + entry_of(each));
}

template <class Real>
void DofMap::add_at_held(std::span<const Frame> matrices, const Real* x, Real* skeleton) const {
  for (auto matrix = matrices.begin(); const HeldNode& each : held())
    add_product(*matrix++, 1, components(), x + entry_of(each), skeleton + components() * each.node);
}

template <class Value>
void DofMap::expand(Value* skeleton, const Halo::Meanwhile& meanwhile) const {
  std::fill(skeleton + first_dirichlet_, skeleton + first_hanging_, Value{});
  clear_held_quads(skeleton);
  ghosts_.pull(skeleton, meanwhile);
  hanging_rows_.multiply(skeleton);
}

template <class Value>
void DofMap::reduce(Value* skeleton, const Halo::Meanwhile& meanwhile) const {
  hanging_rows_.add_transposed(skeleton);
  ghosts_.push_add(skeleton, meanwhile);
  clear_held_quads(skeleton);
}

template void DofMap::clear_held(float*) const;
template void DofMap::clear_held(double*) const;
template void DofMap::add_at_held(std::span<const Frame>, const float*, float*) const;
template void DofMap::add_at_held(std::span<const Frame>, const double*, double*) const;
template void DofMap::expand(float*, const Halo::Meanwhile&) const;
template void DofMap::expand(double*, const Halo::Meanwhile&) const;
template void DofMap::expand(Quad<float>*, const Halo::Meanwhile&) const;
template void DofMap::expand(Quad<double>*, const Halo::Meanwhile&) const;
template void DofMap::reduce(float*, const Halo::Meanwhile&) const;
template void DofMap::reduce(double*, const Halo::Meanwhile&) const;
template void DofMap::reduce(Quad<float>*, const Halo::Meanwhile&) const;
template void DofMap::reduce(Quad<double>*, const Halo::Meanwhile&) const;

OwnedMat DofMap::matrix_at_held(std::span<const Frame> matrices, int rows, double elsewhere) const {
  const auto first = static_cast<PetscInt>(sum_before(comm(), rows));
  MatrixRows result;
  std::size_t next = 0;
  for (int row = 0; row < rows; ++row, result.end_row()) {
    const int c = next < owned_held_ ? row - entry_of(held_[next]) : -1;
    if (c < 0) {
      if (elsewhere != 0) result.add(first + row, elsewhere);
      continue;
    }
    // A zero on the diagonal keeps the pattern, and so the diagonals of products.
    for (int k = 0; k < components(); ++k) {
      if (k == c || matrices[next][k][c] != 0) result.add(first + row - c + k, matrices[next][k][c]);
    }
    if (c + 1 == components()) ++next;
  }
  return result.matrix(comm(), rows);
}

std::vector<double> DofMap::lifting(std::span<const Equation> equations) const {
  const CoarseMesh& mesh = nodes_.mesh();
  return lifting([&](const PointName& name, int c) {
    for (const FacetFormula& part : equations[c].dirichlet) {
      if (lies_on(part.wire, name) || mesh.lies_on(part.facets, name))
        return part.value.constant() ? *part.value.constant() : part.value(mesh.position(mesh.place(name)));
    }
    return 0.0;
  });
}

std::vector<double> DofMap::lifting(const std::function<double(const PointName&, int)>& value_at) const {
  std::vector<double> values(nodes_.value_count());
  const auto skeleton = [&](int c) { return nodes_.component(std::span(values), c).data() + nodes_.interior_count(); };
  collectively(comm(), [&] {
    for (int c = 0; c < components(); ++c) {
      for (int node = first_dirichlet_; const PointName& name : dirichlet_names_)
        skeleton(c)[node++] = value_at(name, c);
      for (const auto& [node, name, hold] : held_) {
        const Vec3 part = hold.liftings[c] != Vec3{} ? value_at(name, c) * hold.liftings[c] : Vec3{};
        for (int k = 0; k < components(); ++k) skeleton(k)[node] += part[k];
      }
    }
  });
  for (int c = 0; c < components(); ++c) hanging_rows_.multiply(skeleton(c));
  return values;
}

std::vector<double> DofMap::indicator(const FacetMask& facets) const {
  std::vector<double> values(nodes_.count());
  double* skeleton = values.data() + nodes_.interior_count();
  const auto set = [&](int node, const PointName& name) {
    skeleton[node] = nodes_.mesh().lies_on(facets, name) ? 1 : 0;
  };
  for (int node = first_dirichlet_; const PointName& name : dirichlet_names_) set(node++, name);
  for (const HeldNode& each : held_) set(each.node, each.name);
  hanging_rows_.multiply(skeleton);
  return values;
}

std::vector<PetscInt> DofMap::global_numbers() const {
  const int interior = nodes_.interior_count();
  std::vector<double> unknowns(interior + first_dirichlet_);  // global numbers, which doubles hold exactly
  std::iota(unknowns.begin(), unknowns.end(), static_cast<double>(sum_before(comm(), owned_nodes())));
  ghosts_.pull(unknowns.data() + interior);
  return {unknowns.begin(), unknowns.end()};
}

OwnedMat DofMap::expansion_matrix(bool of_one_component) const {
  const int interior = nodes_.interior_count();
  const std::vector<PetscInt> unknowns = global_numbers();
  MatrixRows rows;
  const auto add = [&](int node, double weight) {
    if (node < std::ssize(unknowns)) rows.add(unknowns[node], weight);
  };
  for (int node = 0; node < first_hanging_node(); ++node) {
    add(node, 1);
    rows.end_row();
  }
  for (int row = 0; row < ancestors().row_count(); ++row) {
    for_each_entry(ancestors(), row, [&](int ancestor, double weight) { add(interior + ancestor, weight); });
    rows.end_row();
  }
  OwnedMat matrix = rows.matrix(comm(), owned_nodes(), of_one_component ? 1 : components());
  if (of_one_component || !holds_directions_) return matrix;
  std::vector<Frame> free_parts;
  for (const HeldNode& each : held()) {
    Frame& part = free_parts.emplace_back();
    for (int c = 0; c < 3; ++c) part[c] = along_axis(c) - each.hold.projector[c];
  }
  const OwnedMat projector = matrix_at_held(free_parts, size(), 1);
  check(MatSetBlockSize(projector, components()));
  return product_of(matrix, projector);
}

}  // namespace hangfem
