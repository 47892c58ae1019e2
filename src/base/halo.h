#pragma once

#include <mpi.h>

#include <vector>

#include "base/communication.h"

namespace hangfem {

/// Keeps copies of other ranks' array entries in one stretch of this rank's array, in single or double precision.
/// PetscSF has no fast sum for floats in a double-precision build, and multigrid levels run in floats.
class Halo {
 public:
  Halo() = default;
  /// wanted[r] lists entries of rank r's array. Their copies stand in that order from `first_copy` on. Collective.
  Halo(MPI_Comm comm, ByRank<int> wanted, int first_copy);

  [[nodiscard]] int copy_count() const { return copy_count_; }

  /// Sets the copies from their originals. Collective.
  template <class Real>
  void pull(Real* values) const {
    pull<Real>(values, values);
  }
  /// Adds the copies to their originals: the transpose of `pull`. Collective.
  template <class Real>
  void push_add(Real* values) const {
    push_add<Real>(values, values);
  }
  /// The same with the copies in an array of their own.
  template <class Real>
  void pull(const Real* originals, Real* copies) const;
  template <class Real>
  void push_add(const Real* copies, Real* originals) const;

 private:
  struct Stretch {
    int rank = 0;
    int first = 0;
    int count = 0;
  };

  template <class Real>
  void swap_values(const std::vector<Stretch>& out, const Real* from, const std::vector<Stretch>& in, Real* to) const;

  MPI_Comm comm_ = MPI_COMM_NULL;
  int copy_count_ = 0;
  std::vector<Stretch> copies_;     // of the array
  std::vector<Stretch> originals_;  // of `shared_`
  std::vector<int> shared_;         // the entries that other ranks copy
};

}  // namespace hangfem
