#pragma once

// Sums the products WᵀKW of small matrices K into an AIJ matrix, so that their unconstrained sum is never stored.

#include "base/lists.h"
#include "base/petsc.h"

namespace hangfem {

/// An entry of W. Those of a cell are in ascending order of their unknowns.
struct Contribution {
  PetscInt unknown = 0;  ///< its global index
  int position = 0;      ///< in K
  double weight = 0;
};

/// Adds the list of a cell's unknowns.
void append_unknowns(std::span<const Contribution> terms, Lists<PetscInt>& cells);

/// A matrix of zeros, with an entry for any two unknowns of one of the `cells` of any rank. Collective.
OwnedMat make_matrix(MPI_Comm comm, const std::vector<PetscInt>& rank_starts, Lists<PetscInt> cells);

class Assembler {
 public:
  /// It adds to a matrix from `make_matrix`.
  explicit Assembler(Mat matrix);

  /// `cell` is K, by rows that are `stride` apart.
  void add(std::span<const Contribution> terms, const double* cell, std::ptrdiff_t stride);
  /// Collective.
  void finish() const;

 private:
  /// Sets `product_` to WᵀKW on `unknowns_`.
  void condense(std::span<const Contribution> terms, const double* cell, std::ptrdiff_t stride);
  void add_to_own_block(std::span<const Contribution> terms, const double* cell, std::ptrdiff_t stride);

  Mat matrix_;
  PetscInt first_ = 0;
  PetscInt end_ = 0;
  const PetscInt* starts_ = nullptr;  // These three are the arrays of the block on this rank.
  const PetscInt* columns_ = nullptr;
  double* values_ = nullptr;
  std::span<const PetscInt> last_;
  std::vector<int> places_;  // of each column in `last_`
  std::vector<PetscInt> unknowns_;
  std::vector<Contribution> plain_;
  std::vector<double> product_;
  std::vector<double> transposed_;
};

}  // namespace hangfem
