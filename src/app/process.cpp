#include "app/process.h"

#include <dlfcn.h>

#include <algorithm>
#include <array>
#include <cstdlib>

namespace hangfem {
namespace {

bool is_set(const char* variable) { return std::getenv(variable) != nullptr; }

// The library has read the environment by now, so it must be told.
void use_one_thread(const char* setter) {
  if (void* function = dlsym(RTLD_DEFAULT, setter)) reinterpret_cast<void (*)(int)>(function)(1);
}

}  // namespace

void prepare_process() {
  // Each rank has a core to itself, and no more.
  if (!is_set("OMP_NUM_THREADS")) {
    use_one_thread("omp_set_num_threads");
    if (!is_set("OPENBLAS_NUM_THREADS")) use_one_thread("openblas_set_num_threads");
  }
  if (std::ranges::any_of(std::array{"OMPI_COMM_WORLD_SIZE", "PMIX_RANK", "PMI_RANK"}, is_set)) return;
  // Without a launcher, OpenMPI needs neither its daemon nor its directory. All such runs of a user would share the
  // latter, and one that ends would remove it under one that starts.
  setenv("OMPI_MCA_ess_singleton_isolated", "1", 0);
  setenv("OMPI_MCA_orte_create_session_dirs", "0", 0);
}

}  // namespace hangfem
