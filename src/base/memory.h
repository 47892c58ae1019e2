#pragma once

#include <mpi.h>

namespace hangfem {

/// Whether each rank can have its `bytes`, within its own limits and beside the others on its machine. Collective.
bool fits_in_memory(MPI_Comm comm, double bytes);

/// Peak resident memory, summed over ranks. Collective.
double peak_megabytes(MPI_Comm comm);

}  // namespace hangfem
