#pragma once

namespace hangfem {

/// Makes the large arrays of C++ and PETSc ask for huge pages. The first touch of small pages is a third of the set-up.
/// This replaces the program's `operator new`, so only programs call it, before they start PETSc.
void use_huge_pages();

}  // namespace hangfem
