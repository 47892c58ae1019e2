#pragma once

#include <mpi.h>

namespace hangfem {

/// Answers -list_groups: prints each group of -mesh with its size, centre and box. Throws an InputError. Collective.
void list_groups(MPI_Comm comm);

}  // namespace hangfem
