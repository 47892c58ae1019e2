#pragma once

#include <mpi.h>

#include <functional>
#include <stdexcept>
#include <string>

#include "app/option_table.h"

namespace hangfem {

/// A method did not converge. It is thrown on all ranks, after the results are written.
class NotConverged : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// The whole of a `main`: starts MPI and PETSc, answers -help and -version, runs `work`, and reports a failure in one
/// line. Returns 0 if all went well, 2 for bad input, and 1 for any other failure.
int run_program(int argc, char** argv, Topic program, const std::string& help,
                const std::function<void(MPI_Comm)>& work);

}  // namespace hangfem
