#pragma once

#include <mpi.h>

#include <functional>
#include <stdexcept>

namespace hangfem {

/// Something the user gave is wrong. The message is one line that names the cause. It must reach every rank, so code
/// that can fail on some ranks only runs inside `collectively`.
class InputError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// Runs `work`, which must not communicate. If it throws an InputError on any rank, the lowest such rank's error is
/// thrown on all. Collective.
void collectively(MPI_Comm comm, const std::function<void()>& work);

}  // namespace hangfem
