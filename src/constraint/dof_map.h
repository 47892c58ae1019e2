#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "base/halo.h"
#include "base/petsc.h"
#include "base/reals.h"
#include "constraint/hanging_rows.h"
#include "fem/dofs/nodes.h"
#include "fem/operator/physics.h"

namespace hangfem {

/// The unknowns of one continuous field on a forest, and the map R̂ᵀ from them to its nodes.
///
/// The nodes of a rank are ordered: the unknowns that it owns, those of other ranks, Dirichlet nodes, hanging nodes.
/// A PETSc vector holds the first part, as [node][component]. Continuity comes before boundary data, so a hanging node
/// on a Dirichlet boundary follows its parents. A node on a seam hangs on its image, but does not count as hanging.
///
/// Where a vector slides, or only some of its components are given, the node stays an unknown, and some directions are
/// *held* there: R̂ᵀ ignores the part along them, R̂ sets it to zero, and an operator has only a spring for it.
class DofMap {
 public:
  /// Over all ranks. Each component counts, except for hanging nodes.
  struct Counts {
    std::int64_t unknowns = 0;
    std::int64_t dirichlet = 0;
    std::int64_t hanging = 0;

    [[nodiscard]] std::int64_t dofs() const { return unknowns + dirichlet; }
  };

  struct HeldNode {
    int node = 0;  ///< in the skeleton
    PointName name;
    Hold hold;
  };

  /// `richest` is that among the fields that share its batches. Collective.
  DofMap(Forest forest, const Field& field, std::optional<Basis> richest = {});

  [[nodiscard]] const Nodes& nodes() const { return nodes_; }
  [[nodiscard]] const Forest& forest() const { return nodes_.forest(); }
  [[nodiscard]] MPI_Comm comm() const { return nodes_.comm(); }
  [[nodiscard]] const Counts& counts() const { return counts_; }
  [[nodiscard]] int components() const { return nodes_.basis().components; }
  /// The number of nodes whose unknowns this rank owns.
  [[nodiscard]] int owned_nodes() const { return nodes_.interior_count() + first_ghost_; }
  /// The number of those unknowns.
  [[nodiscard]] int size() const { return owned_nodes() * components(); }
  /// Whether any rank has held nodes.
  [[nodiscard]] bool holds_directions() const { return holds_directions_; }
  /// In ascending order: those that this rank owns, or the ghosts too.
  [[nodiscard]] std::span<const HeldNode> held() const { return std::span(held_).first(owned_held_); }
  [[nodiscard]] std::span<const HeldNode> held_with_ghosts() const { return held_; }
  /// The place of such a node's first entry in a vector.
  [[nodiscard]] int entry_of(const HeldNode& held) const {
    return (nodes_.interior_count() + held.node) * components();
  }
  /// Sets the held part of a vector to zero.
  template <class Real>
  void clear_held(Real* vector) const;
  /// Adds to the skeleton's part of y the products of x with a matrix for each of `held`.
  template <class Real>
  void add_at_held(std::span<const Frame> matrices, const Real* x, Real* skeleton) const;
  /// Those matrices as one, with `elsewhere` on the rest of the diagonal of `rows` rows. Collective.
  [[nodiscard]] OwnedMat matrix_at_held(std::span<const Frame> matrices, int rows, double elsewhere = 0) const;
  [[nodiscard]] int first_dirichlet_node() const { return nodes_.interior_count() + first_dirichlet_; }
  [[nodiscard]] const std::vector<PointName>& dirichlet_names() const { return dirichlet_names_; }
  /// The upper half of the hash of its name, for each node of the skeleton whose unknowns this rank owns.
  [[nodiscard]] const std::vector<std::uint32_t>& owned_hashes() const { return owned_hashes_; }
  [[nodiscard]] int first_hanging_node() const { return nodes_.interior_count() + first_hanging_; }
  /// For each hanging node, the ancestors that determine it, by their numbers in the skeleton.
  [[nodiscard]] const SparseRows<int>& ancestors() const { return hanging_rows_.ancestors(); }
  [[nodiscard]] const HangingRows& hanging_rows() const { return hanging_rows_; }

  // These two are collective. A Value is a Quad of all components, or a number of one, which leaves held directions
  // to the caller.
  // `meanwhile` may use the nodes that are neither ghosts nor hanging.
  /// Completes the skeleton's values, of which those of the owned unknowns are given, to R̂ᵀx with zero Dirichlet data.
  template <class Value>
  void expand(Value* skeleton, const Halo::Meanwhile& meanwhile = {}) const;
  /// Applies R̂ in place: afterwards the skeleton's first entries are those of the owned unknowns.
  template <class Value>
  void reduce(Value* skeleton, const Halo::Meanwhile& meanwhile = {}) const;
  /// The numbers of the batches: first some that need no message, then those that do, and then more of the first kind.
  [[nodiscard]] const Lists<int>& batch_phases() const { return batch_phases_; }
  /// Adds the entries of other ranks' unknowns to those of their owners. Collective.
  template <class Real>
  void add_ghosts_to_owners(Real* skeleton) const {
    ghosts_.push_add(skeleton);
  }

  /// The function by node that has no free part, and that has the given value of each component wherever there is one.
  /// Collective.
  [[nodiscard]] std::vector<double> lifting(
      const std::function<double(const PointName&, int component)>& value_at) const;
  /// The same with the value of the first Dirichlet condition that a node lies on. The equations are by component.
  [[nodiscard]] std::vector<double> lifting(std::span<const Equation> equations) const;
  /// One component by node that is 1 at the Dirichlet and held nodes on some faces, and 0 at other unknowns.
  [[nodiscard]] std::vector<double> indicator(const FacetMask& facets) const;
  /// For each node before the first Dirichlet node, its number among the unknown nodes of all ranks. Collective.
  [[nodiscard]] std::vector<PetscInt> global_numbers() const;
  /// R̂ᵀ as an AIJ matrix, with a row for each node of each rank: for all components, or as if there were one.
  /// Collective.
  [[nodiscard]] OwnedMat expansion_matrix(bool of_one_component = false) const;

 private:
  DofMap(Forest forest, const Field& field, Basis richest, Nodes::Skeleton skeleton);

  template <class Value>
  void clear_held_quads(Value* skeleton) const;
  void sort_batches();

  Nodes nodes_;
  Counts counts_;
  int first_ghost_ = 0;  // These three count in the skeleton.
  int first_dirichlet_ = 0;
  int first_hanging_ = 0;
  Halo ghosts_;
  std::vector<PointName> dirichlet_names_;
  std::vector<std::uint32_t> owned_hashes_;
  HangingRows hanging_rows_;
  Lists<int> batch_phases_;
  std::vector<HeldNode> held_;
  std::size_t owned_held_ = 0;
  bool holds_directions_ = false;
};

/// Copies one component out of [node][component].
template <class Real>
void take_component(const Real* all, int components, int c, std::ptrdiff_t count, Real* one) {
  for (std::ptrdiff_t i = 0; i < count; ++i) one[i] = all[i * components + c];
}

template <class Real>
void put_component(const Real* one, int components, int c, std::ptrdiff_t count, Real* all) {
  for (std::ptrdiff_t i = 0; i < count; ++i) all[i * components + c] = one[i];
}

}  // namespace hangfem
