#pragma once

#include <vector>

#include "constraint/prolongation.h"
#include "fem/operator/stiffness.h"

namespace hangfem {

/// Â = R̂ A R̂ᵀ, which stores no matrix. Everything is collective.
class ConstrainedOperator {
 public:
  /// Keeps a reference to `space`. Throws an InputError where a coefficient is out of range.
  ConstrainedOperator(const Space& space, const Form& form);
  /// The operator of `form` on the coarse space of `prolongation`: Q̂ᵀÂQ̂ of the `fine` one, or else rediscretised. A
  /// Robin coefficient that varies always goes by products, which cost little on faces.
  ConstrainedOperator(const ConstrainedOperator& fine, const Prolongation& prolongation, const Form& form,
                      bool by_products = true);

  /// Whether the stiffness or the reaction varies so much inside a coarse cell that coarser levels would sample it
  /// wrongly.
  [[nodiscard]] bool is_rough() const;

  [[nodiscard]] const Space& space() const { return *space_; }
  [[nodiscard]] const Stiffness& stiffness() const { return stiffness_; }

  /// Passes Âx to `update`, whose y must not be x. On a scalar space, `add` may first add to the product's
  /// entries on the skeleton.
  template <class Real>
  void apply(const Real* x, const Update<Real>& update, const std::function<void(Real* skeleton)>& add = {}) const;
  /// It is kept until `forget_diagonal`.
  [[nodiscard]] const std::vector<double>& diagonal() const;
  void forget_diagonal() { diagonal_.reset(); }

  /// The `assembled` form, an AIJ matrix.
  [[nodiscard]] OwnedMat assembled() const;

 private:
  [[nodiscard]] std::vector<double> compute_diagonal() const;
  template <class Real>
  void apply_to_components(const Real* x, const Update<Real>& update) const;

  const Space* space_;
  Stiffness stiffness_;
  Scratch work_;
  mutable std::optional<std::vector<double>> diagonal_;
};

/// Tells AMG the rigid motions of a space with several components. Collective.
void attach_rigid_motions(Mat matrix, const Space& space);

}  // namespace hangfem
