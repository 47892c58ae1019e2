#pragma once

#include <mpi.h>

namespace hangfem {

/// Finds the spectrum of the cycle for each combination that the options list, and writes the results. Collective.
void find_spectra(MPI_Comm comm);

}  // namespace hangfem
