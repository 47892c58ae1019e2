#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "base/halo.h"
#include "base/petsc.h"
#include "base/reals.h"
#include "fem/dofs/nodes.h"
#include "fem/operator/form.h"

namespace hangfem {

/// The facets of all `parts` together.
FacetMask facets_of(const CoarseMesh& mesh, std::span<const FacetFormula> parts);

/// The continuous space V̂ on a forest, and the map R̂ᵀ from its unknowns to the nodes.
///
/// The nodes of a rank are ordered: the unknowns that it owns, those of other ranks, Dirichlet nodes, hanging nodes.
/// A PETSc vector holds the first part, as [node][component]. Continuity comes before boundary data, so a hanging node
/// on a Dirichlet boundary follows its parents.
class Space {
 public:
  /// Over all ranks. Each component counts, except for hanging nodes.
  struct Counts {
    std::int64_t unknowns = 0;
    std::int64_t dirichlet = 0;
    std::int64_t hanging = 0;

    [[nodiscard]] std::int64_t dofs() const { return unknowns + dirichlet; }
  };

  /// Collective.
  Space(Forest forest, Basis basis, const FacetMask& dirichlet);

  [[nodiscard]] const Nodes& nodes() const { return nodes_; }
  [[nodiscard]] const Forest& forest() const { return nodes_.forest(); }
  [[nodiscard]] MPI_Comm comm() const { return nodes_.comm(); }
  [[nodiscard]] const Counts& counts() const { return counts_; }
  [[nodiscard]] int components() const { return nodes_.basis().components; }
  /// The number of nodes whose unknowns this rank owns.
  [[nodiscard]] int owned_nodes() const { return nodes_.interior_count() + first_ghost_; }
  /// The number of those unknowns.
  [[nodiscard]] int size() const { return owned_nodes() * components(); }
  [[nodiscard]] OwnedVec vector() const { return make_vector(comm(), size()); }

  [[nodiscard]] int first_dirichlet_node() const { return nodes_.interior_count() + first_dirichlet_; }
  [[nodiscard]] const std::vector<PointName>& dirichlet_names() const { return dirichlet_names_; }
  [[nodiscard]] int first_hanging_node() const { return nodes_.interior_count() + first_hanging_; }
  /// For each hanging node, the ancestors that determine it, by their numbers in the skeleton.
  [[nodiscard]] const SparseRows& ancestors() const { return ancestors_; }

  /// Sets the skeleton's values to those of R̂ᵀx for one component, with zero Dirichlet data. Collective.
  template <class Real>
  void expand(const Real* x, Real* skeleton) const;
  /// Applies R̂ in place: afterwards the skeleton's first entries are those of the owned unknowns. Collective.
  template <class Real>
  void reduce(Real* skeleton) const;
  /// Adds the entries of other ranks' unknowns to those of their owners. Collective.
  void add_ghosts_to_owners(double* skeleton) const { ghosts_.push_add(skeleton); }

  /// R̂ᵀx, by node. Collective.
  [[nodiscard]] std::vector<double> at_nodes(Vec x) const;
  /// R̂f, for f given by node. Collective.
  [[nodiscard]] OwnedVec at_unknowns(std::vector<double> f) const;
  /// The unknowns of a function that is given by node.
  [[nodiscard]] OwnedVec unknowns_of(std::span<const double> u) const;
  /// One component, by node, that is zero at the unknowns, and at a Dirichlet node has the value of the first part that
  /// the node lies on. Collective.
  [[nodiscard]] std::vector<double> lifting(std::span<const FacetFormula> parts) const;
  [[nodiscard]] std::vector<double> lifting(const std::function<double(const PointName&)>& value_at) const;

  /// R̂ᵀ as an AIJ matrix, with a row for each node of each rank. Collective.
  [[nodiscard]] OwnedMat expansion_matrix() const;

 private:
  Space(Forest forest, Basis basis, const FacetMask& dirichlet, Nodes::Skeleton skeleton);

  template <class Real>
  void follow_ancestors(Real* skeleton) const;

  Nodes nodes_;
  Counts counts_;
  int first_ghost_ = 0;  // These three count in the skeleton.
  int first_dirichlet_ = 0;
  int first_hanging_ = 0;
  Halo ghosts_;
  std::vector<PointName> dirichlet_names_;
  SparseRows ancestors_;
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
