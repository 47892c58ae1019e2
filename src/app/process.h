#pragma once

namespace hangfem {

/// Gives OpenMPI and the BLAS the settings that suit our programs, unless the user's environment has its own. They hold
/// for the whole process, so only programs call this, before they start MPI.
void prepare_process();

}  // namespace hangfem
