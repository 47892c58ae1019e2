#include "io/huge_pages.h"

#include <petscsys.h>
#include <sys/mman.h>

#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <new>

namespace {

void* advised(void* memory, std::size_t size) {
  constexpr std::size_t huge_page = std::size_t{2} << 20U;
  if (memory == nullptr || size < 2 * huge_page) return memory;
  const std::size_t lead = -reinterpret_cast<std::uintptr_t>(memory) % huge_page;
  madvise(static_cast<char*>(memory) + lead, (size - lead) / huge_page * huge_page, MADV_HUGEPAGE);
  return memory;
}

void* or_throw(void* memory) { return memory != nullptr ? memory : throw std::bad_alloc(); }

PetscErrorCode allocate(std::size_t size, PetscBool clear, int /*line*/, const char* /*function*/, const char* /*file*/,
                        void** result) {
  *result = size > 0 ? advised(clear == PETSC_TRUE ? std::calloc(size, 1) : std::malloc(size), size) : nullptr;
  if (size > 0 && *result == nullptr)
    SETERRQ(PETSC_COMM_SELF, PETSC_ERR_MEM, "out of memory; refine less, or use more machines");
  return 0;
}

PetscErrorCode release(void* memory, int /*line*/, const char* /*function*/, const char* /*file*/) {
  std::free(memory);
  return 0;
}

PetscErrorCode resize(std::size_t size, int /*line*/, const char* /*function*/, const char* /*file*/, void** memory) {
  *memory = advised(std::realloc(*memory, size), size);  // NOLINT(*-realloc-usage): a failure ends the run
  return size > 0 && *memory == nullptr ? PETSC_ERR_MEM : 0;
}

}  // namespace

void hangfem::use_huge_pages() {
  if (PETSC_MEMALIGN <= alignof(std::max_align_t)) PetscMallocSet(allocate, release, resize);
}

// The sanitizer has its own. The standard library's `operator delete` calls `free`.
#ifndef __SANITIZE_ADDRESS__
void* operator new(std::size_t size) { return or_throw(advised(std::malloc(size), size)); }

void* operator new(std::size_t size, std::align_val_t alignment) {
  const auto unit = static_cast<std::size_t>(alignment);
  return or_throw(advised(std::aligned_alloc(unit, (size + unit - 1) / unit * unit), size));
}
#endif
