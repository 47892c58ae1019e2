#pragma once

#include <vector>

#include "constraint/cell_assembly.h"
#include "constraint/diagonal.h"
#include "constraint/transfer.h"

namespace hangfem {

class MixedOperator;

/// Â = R̂ A R̂ᵀ of any form on any level. It stores no matrix, and runs the fastest kernels that its physics
/// allows. Everything is collective.
class Operator {
 public:
  /// Keeps references to `space` and to the physics. Throws an InputError where a coefficient is out of range.
  Operator(const FunctionSpace& space, const Form& form);
  /// The operator of `form` on the coarse space of `transfer`: Q̂ᵀÂQ̂ of the `fine` one, which must be symmetric, or else
  /// rediscretised. A Robin coefficient that varies always goes by products, which cost little on faces.
  Operator(const Operator& fine, const Transfer& transfer, const Form& form, bool by_products = true);

  [[nodiscard]] const FunctionSpace& space() const { return *space_; }
  [[nodiscard]] const Physics& physics() const { return *physics_; }

  /// The `assembled` form, an AIJ matrix.
  [[nodiscard]] OwnedMat assembled() const;
  /// Replaces the entries of a matrix that another operator on this space gave.
  void assemble_into(Mat matrix) const;

  /// Passes Âx to `update`, whose y must not be x. On a space of one field, `add` may first add to the product's
  /// entries on the skeleton.
  template <class Real>
  void apply(const Real* x, const Update<Real>& update, const std::function<void(Real* skeleton)>& add = {}) const;

  /// Of several fields. It is sampled when it is first asked for, since an assembly does not need it. Not collective.
  [[nodiscard]] const MixedOperator& mixed() const;

  /// For each of DofMap::held, all that Â has in the held directions.
  [[nodiscard]] const std::vector<Frame>& springs() const { return springs_; }

  // The rest is for one field.

  [[nodiscard]] const DofMap& dofs() const { return space_->dofs(); }
  [[nodiscard]] const Stiffness& stiffness() const { return stiffness_.value(); }
  /// The entries of Â within groups of its unknown nodes, which go by their global numbers. With no groups, all.
  [[nodiscard]] OwnedMat blocks(const GroupOf& group_of) const;
  /// PᵀÂP, for a `basis` P that treats all components alike.
  [[nodiscard]] OwnedMat projected(Mat basis) const;
  /// Whether the stiffness or the reaction varies so much inside a coarse cell that coarser levels would sample it
  /// wrongly.
  [[nodiscard]] bool is_rough() const;
  /// The greatest stiffness over the least.
  [[nodiscard]] double contrast() const;
  /// The greatest Péclet number of a cell: how far advection outweighs diffusion between its nodes.
  [[nodiscard]] double peclet() const;

  /// It is kept until `forget_diagonal`.
  [[nodiscard]] const std::vector<double>& diagonal(Diagonal kind) const;
  /// That for products in a precision. Single precision is only a preconditioner's, so its diagonal is rough.
  template <class Real>
  [[nodiscard]] const std::vector<double>& diagonal_for() const {
    return diagonal(std::is_same_v<Real, float> ? Diagonal::rough : Diagonal::exact);
  }
  void forget_diagonal() { diagonals_ = {}; }

 private:
  void sample(const Form& form, std::optional<std::vector<Block>> blocks, std::optional<FacetMatrices> robin);

  /// Sets `sums` to the skeleton's part of the product, from the owned part of `values`.
  template <class Value>
  void apply_regions(const RealOf<Value>* x, const Update<RealOf<Value>>& update, Value* values, Value* sums) const;
  template <int components, class Real>
  void apply_to_components(const Real* x, const Update<Real>& update, const std::function<void(Real*)>& add) const;

  const FunctionSpace* space_;
  const Physics* physics_;
  std::optional<Stiffness> stiffness_;  // of one field
  std::optional<Form> form_;            // of several
  mutable std::shared_ptr<const MixedOperator> mixed_;
  std::vector<Frame> springs_;
  Scratch work_;
  mutable std::array<std::optional<std::vector<double>>, 2> diagonals_;  // by kind
};

/// Completes a product Q̂ᵀÂQ̂ on `space`: gives its held directions springs. Collective.
void fill_held_rows(Mat matrix, const FunctionSpace& space);

/// Tells AMG the rigid motions of a displacement. Collective.
void attach_rigid_motions(Mat matrix, const FunctionSpace& space);

}  // namespace hangfem
