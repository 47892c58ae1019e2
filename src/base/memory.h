#pragma once

#include <mpi.h>

#include <cstddef>

namespace hangfem {

/// Whether each rank can have its `bytes`, within its own limits and beside the others on its machine. Collective.
bool fits_in_memory(MPI_Comm comm, double bytes);

/// Asks for them if a new array is large, since the first touch of small pages is dear. The programs do so for their
/// whole heap, but the library leaves its caller's alone.
void prefer_huge_pages(void* array, std::size_t bytes);

/// Peak resident memory, summed over ranks. Collective.
double peak_megabytes(MPI_Comm comm);

}  // namespace hangfem
