#include "app/huge_pages.h"

#include <malloc.h>
#include <petscsys.h>
#include <sys/mman.h>
#include <unistd.h>

#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <new>

namespace {

// Asks for huge pages for what the heap has grown by.
void* advised(void* memory) {
  static thread_local char* advised_end = static_cast<char*>(sbrk(0));
  if (auto* end = static_cast<char*>(sbrk(0)); end > advised_end) {
    char* first = advised_end - reinterpret_cast<std::uintptr_t>(advised_end) % getpagesize();
    madvise(first, end - first, MADV_HUGEPAGE);
    advised_end = end;
  }
  return memory;
}

void* or_throw(void* memory) { return memory != nullptr ? memory : throw std::bad_alloc(); }

PetscErrorCode allocate(std::size_t size, PetscBool clear, int /*line*/, const char* /*function*/, const char* /*file*/,
                        void** result) {
  *result = size > 0 ? advised(clear == PETSC_TRUE ? std::calloc(size, 1) : std::malloc(size)) : nullptr;
  if (size > 0 && *result == nullptr)
    SETERRQ(PETSC_COMM_SELF, PETSC_ERR_MEM, "out of memory; refine less, or use more machines");
  return 0;
}

PetscErrorCode release(void* memory, int /*line*/, const char* /*function*/, const char* /*file*/) {
  std::free(memory);
  return 0;
}

PetscErrorCode resize(std::size_t size, int /*line*/, const char* /*function*/, const char* /*file*/, void** memory) {
  *memory = advised(std::realloc(*memory, size));  // NOLINT(*-realloc-usage): a failure ends the run
  return size > 0 && *memory == nullptr ? PETSC_ERR_MEM : 0;
}

}  // namespace

void hangfem::use_huge_pages() {
  // All arrays come from the heap, which keeps its pages for the next.
  mallopt(M_MMAP_MAX, 0);
  mallopt(M_TRIM_THRESHOLD, -1);
  mallopt(M_TOP_PAD, 16 << 20);
  if (PETSC_MEMALIGN <= alignof(std::max_align_t)) PetscMallocSet(allocate, release, resize);
}

// The sanitizer has its own. The standard library's `operator delete` calls `free`.
#ifndef __SANITIZE_ADDRESS__
void* operator new(std::size_t size) { return or_throw(advised(std::malloc(size))); }

void* operator new(std::size_t size, std::align_val_t alignment) {
  const auto unit = static_cast<std::size_t>(alignment);
  return or_throw(advised(std::aligned_alloc(unit, (size + unit - 1) / unit * unit)));
}
#endif
