#pragma once

namespace hangfem {

/// Makes the heap keep its pages and ask for huge ones, since the first touch of small pages is dear.
/// This replaces the program's `operator new`, so only programs call it, before they start PETSc.
void use_huge_pages();

}  // namespace hangfem
