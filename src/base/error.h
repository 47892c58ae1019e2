#pragma once

#include <mpi.h>

#include <functional>

#include "hangfem/error.h"

namespace hangfem {

/// An InputError must reach every rank, so code that can fail on some ranks only runs through this.
/// Runs `work`, which must not communicate. If it throws an InputError on any rank, the lowest such rank's error is
/// thrown on all. Collective.
void collectively(MPI_Comm comm, const std::function<void()>& work);
/// The same, with `work` run on rank 0 alone.
void on_rank_0(MPI_Comm comm, const std::function<void()>& work);

}  // namespace hangfem
