#pragma once

#include <cstdint>
#include <vector>

#include "base/petsc.h"

namespace hangfem {

class FunctionSpace;

/// What stands for a subspace's block of the matrix in a sweep. Each rank factors its own part of the block.
enum class Relaxation : std::uint8_t { identity, jacobi, ilu, exact, vanka };

/// The global numbers of the unknowns that this rank relaxes, in the order of elimination. It need not own them, but
/// no two ranks may list the same one.
using Unknowns = std::vector<PetscInt>;

/// The span of a set s of a matrix's unknowns. A sweep on it costs what s does, however large the matrix is.
/// Everything is collective.
class Subspace {
 public:
  /// `matrix` is any square AIJ matrix. PETSc's options that begin with -PREFIXsubspace_ change the relaxation. That of
  /// Vanka needs the matrix's `space`, which must outlive this object.
  Subspace(Mat matrix, Unknowns unknowns, Relaxation relaxation, const FunctionSpace* space = nullptr,
           const std::string& prefix = "");

  /// Takes the matrix's values, unless it has them. A sweep does so by itself.
  void set_up();
  /// Says that the values have changed.
  void forget_values() { is_set_up_ = false; }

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
  Unknowns unknowns_;
  Relaxation kind_;
  std::string prefix_;
  std::int64_t size_ = 0;
  bool is_set_up_ = false;
  OwnedMat rows_;     // those of s; absent if they are most of the matrix
  OwnedVec product_;  // with `rows_`, or else with the matrix
  Owned<VecScatter, VecScatterDestroy> selection_;
  Owned<PC, PCDestroy> relaxation_;  // This and the vectors below are on this rank alone, but for Vanka's.
  OwnedVec residual_;
  OwnedVec update_;
};

}  // namespace hangfem
