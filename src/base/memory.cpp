#include "base/memory.h"

#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <cstdint>
#include <fstream>

#include "base/communication.h"

namespace hangfem {
namespace {

double machine_bytes() {
  double bytes = static_cast<double>(sysconf(_SC_PHYS_PAGES)) * static_cast<double>(sysconf(_SC_PAGESIZE));
  for (const char* container_limit : {"/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"}) {
    if (double limit = 0; std::ifstream(container_limit) >> limit) bytes = std::min(bytes, limit);
  }
  return bytes;
}

double process_bytes() {
  rlimit address_space{};
  rlimit data{};
  getrlimit(RLIMIT_AS, &address_space);
  getrlimit(RLIMIT_DATA, &data);
  return static_cast<double>(std::min(address_space.rlim_cur, data.rlim_cur));
}

}  // namespace

bool fits_in_memory(MPI_Comm comm, double bytes) {
  MPI_Comm machine = MPI_COMM_NULL;
  MPI_Comm_split_type(comm, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &machine);
  const double on_machine = global_sum(machine, bytes);
  MPI_Comm_free(&machine);
  return on_all_ranks(comm, bytes <= process_bytes() && on_machine <= machine_bytes());
}

void prefer_huge_pages(void* array, std::size_t bytes) {
  constexpr std::size_t huge_page = std::size_t{2} << 20U;
  if (bytes < huge_page) return;
  const std::size_t offset = reinterpret_cast<std::uintptr_t>(array) % getpagesize();
  madvise(static_cast<char*>(array) - offset, bytes + offset, MADV_HUGEPAGE);
}

double peak_megabytes(MPI_Comm comm) {
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  return global_sum(comm, static_cast<double>(usage.ru_maxrss) / 1024);  // NOLINT(*-union-access): glibc's own
}

}  // namespace hangfem
