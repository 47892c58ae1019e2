#pragma once

#include <mpi.h>

#include <functional>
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

  /// Work that neither reads nor writes the copies, and that runs while the messages travel. It may be empty.
  using Meanwhile = std::function<void()>;

  /// Sets the copies from their originals. A Value is a number or a Quad. Collective.
  template <class Value>
  void pull(Value* values, const Meanwhile& meanwhile = {}) const {
    pull<Value>(values, values, meanwhile);
  }
  /// Adds the copies to their originals: the transpose of `pull`. Collective.
  template <class Value>
  void push_add(Value* values, const Meanwhile& meanwhile = {}) const {
    push_add<Value>(values, values, meanwhile);
  }
  /// The same with the copies in an array of their own.
  template <class Value>
  void pull(const Value* originals, Value* copies, const Meanwhile& meanwhile = {}) const;
  template <class Value>
  void push_add(const Value* copies, Value* originals, const Meanwhile& meanwhile = {}) const;

 private:
  struct Stretch {
    int rank = 0;
    int first = 0;
    int count = 0;
  };

  template <class Value>
  void swap_values(const std::vector<Stretch>& out, const Value* from, const std::vector<Stretch>& in, Value* to,
                   const Meanwhile& meanwhile) const;

  MPI_Comm comm_ = MPI_COMM_NULL;
  int copy_count_ = 0;
  std::vector<Stretch> copies_;     // of the array
  std::vector<Stretch> originals_;  // of `shared_`
  std::vector<int> shared_;         // the entries that other ranks copy
};

}  // namespace hangfem
