#pragma once

#include <optional>
#include <vector>

#include "fem/operator/mass.h"
#include "solve/linear/linear_system.h"

namespace hangfem {

/// Â and M̂ of a system as PETSc matrices. Hanging and Dirichlet nodes have no rows, and so no modes. A held direction
/// has one, which lies far above the others. Everything is collective.
class Pencil {
 public:
  /// Keeps a reference to the system. Throws an InputError.
  explicit Pencil(const LinearSystem& system);
  Pencil(const Pencil&) = delete;
  Pencil& operator=(const Pencil&) = delete;
  Pencil(Pencil&&) = delete;
  Pencil& operator=(Pencil&&) = delete;
  ~Pencil() = default;

  /// Without the springs that the system's matrix has for floating parts, and for vectors that have no rigid motion.
  [[nodiscard]] Mat stiffness() const { return stiffness_; }
  [[nodiscard]] Mat mass() const { return mass_matrix_; }
  /// The mean of the unknowns' masses.
  [[nodiscard]] double mean_mass() const { return mean_mass_; }
  /// By how much rounding can change an eigenvalue.
  [[nodiscard]] double rounding() const { return rounding_; }
  /// How many modes there are, without those of held directions.
  [[nodiscard]] std::int64_t size() const { return size_; }
  /// The motions of floating parts, orthonormal in M̂.
  [[nodiscard]] const std::vector<OwnedVec>& rigid_modes() const { return rigid_modes_; }
  /// x·Âx / x·M̂x
  [[nodiscard]] double rayleigh_quotient(Vec x) const;

 private:
  void multiply_mass(const double* x, double* y) const;
  void multiply_unanchored(const double* x, double* y) const;
  void add_rigid_mode(OwnedVec motion);

  const FunctionSpace* space_;
  std::optional<Mass> mass_;
  std::optional<Operator> unanchored_;
  OwnedMat stiffness_;
  OwnedMat mass_matrix_;
  OwnedVec work_;
  double mean_mass_ = 0;
  double rounding_ = 0;
  std::int64_t size_ = 0;
  std::vector<OwnedVec> rigid_modes_;
  std::vector<OwnedVec> inertias_;  // M̂ times each of those
};

}  // namespace hangfem
