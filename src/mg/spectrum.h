#pragma once

// The spectrum of E = I − BÂ, the error operator of a preconditioner B. Everything is collective.

#include <complex>
#include <optional>
#include <string>
#include <vector>

#include "base/petsc.h"

namespace hangfem {

struct SpectrumSettings {
  int count = 4;             ///< of the leading eigenvalues
  bool radius_only = false;  ///< saves the work of the condition number
  // Whether the user's -eps_ options size the basis themselves, or say how many eigenvalues it is to be sized for.
  bool sizes_basis = false;
  bool counts_eigenvalues = false;
};

struct Spectrum {
  bool symmetric = false;                         ///< whether B is
  std::vector<std::complex<double>> eigenvalues;  ///< the leading ones, by falling modulus
  OwnedVec slowest_mode;                          ///< the real part of the first eigenvector, up to 1; else zero
  std::optional<double> condition_number;         ///< of BÂ, if B is symmetric and definite
  std::int64_t cycles = 0;                        ///< how often B was applied
  std::optional<std::string> failure;             ///< SLEPc's name for why it did not converge

  [[nodiscard]] double radius() const { return std::abs(eigenvalues.at(0)); }
};

/// Finds that of a preconditioner, apart from the null space of its matrix, with SLEPc, which obeys the user's -eps_
/// options and sees only products with E. The preconditioner must work in double precision, as PCMG does. Throws an
/// InputError.
Spectrum find_spectrum(PC preconditioner, bool may_be_symmetric, const SpectrumSettings& settings);

/// The greatest real part of an eigenvalue, to about 0.001, from products alone. Nothing if it is not found.
/// Collective.
std::optional<double> rightmost_eigenvalue(Mat matrix);

/// SLEPc lives from its first use until PETSc ends.
void start_slepc();

}  // namespace hangfem
