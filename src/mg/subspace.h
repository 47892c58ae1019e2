#pragma once

#include <cstdint>
#include <vector>

#include "base/petsc.h"

namespace hangfem {

/// What stands for a subspace's block of the matrix in a sweep. Each rank factors its own part of the block.
enum class Relaxation : std::uint8_t { identity, jacobi, ilu, exact };

/// The global numbers of the unknowns that this rank relaxes, in the order of elimination. It need not own them, but
/// no two ranks may list the same one.
using Unknowns = std::vector<PetscInt>;

/// The span of a set s of a matrix's unknowns. A sweep on it costs what s does, however large the matrix is.
/// Everything is collective.
class Subspace {
 public:
  /// `matrix` is any square AIJ matrix, which must keep its values. PETSc's options with the
  /// prefix -subspace_ change the relaxation.
  Subspace(Mat matrix, const Unknowns& unknowns, Relaxation relaxation);

  /// Over all ranks.
  [[nodiscard]] std::int64_t size() const { return size_; }
  /// PETSc's name for the relaxation.
  [[nodiscard]] std::string method() const;

  /// x_s += ω M⁻¹ (b − Ax)_s, where M is the relaxation
  void sweep(Vec b, Vec x, double omega, bool x_is_zero = false);

  /// Estimates that of M⁻¹A_ss from below, starting from some `noise`. The matrix must be symmetric.
  double largest_eigenvalue(Vec noise);

 private:
  void gather(Vec whole, Vec part) const;
  void find_residual(Vec b, Vec x);
  void add_update(Vec x, double weight);

  OwnedMat matrix_;
  std::int64_t size_ = 0;
  OwnedMat rows_;     // those of s; absent if they are most of the matrix
  OwnedVec product_;  // with `rows_`, or else with the matrix
  Owned<VecScatter, VecScatterDestroy> selection_;
  Owned<PC, PCDestroy> relaxation_;  // This and the vectors below are on this rank alone.
  OwnedVec residual_;
  OwnedVec update_;
};

}  // namespace hangfem
