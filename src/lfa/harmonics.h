#pragma once

#include <complex>
#include <vector>

#include "lfa/method.h"

namespace hangfem::lfa {

/// Each component of θ takes the values 2πm/count + offset.
struct Sampling {
  int count = 64;
  double offset = 0;
};

/// The shifts of a frequency that a two-grid method couples with it: all sums of π on any axis, and of 2π/C times a
/// stage's colouring. The first is no shift.
class Harmonics {
 public:
  /// Throws an InputError if there are too many to analyse.
  explicit Harmonics(const Method& method);

  [[nodiscard]] int size() const { return static_cast<int>(shifts_.size()); }
  [[nodiscard]] Vec3 shift(int mode) const;
  /// exp(i shift·offset)
  [[nodiscard]] std::complex<double> phase(int mode, const Offset& offset) const;

  /// The modes in groups that are one mode on the coarse grid, [group][2^d].
  [[nodiscard]] const std::vector<int>& aliases() const { return aliases_; }
  /// The modes in groups that agree on each colour of a stage, [group][colours], in steps of 2π/C.
  [[nodiscard]] const std::vector<int>& orbits(int stage) const { return orbits_[stage]; }

  /// One frequency from each coupled set that has a sample, but for the set of θ = 0.
  [[nodiscard]] std::vector<Vec3> samples(const Sampling& sampling) const;
  /// Whether θ is coupled with 0.
  [[nodiscard]] bool reaches_zero(const Vec3& theta) const;

 private:
  [[nodiscard]] Offset sum(const Offset& a, const Offset& b) const;
  [[nodiscard]] std::vector<Offset> generated(const std::vector<Offset>& steps) const;
  [[nodiscard]] std::vector<int> cosets(const std::vector<Offset>& subgroup) const;

  int dimension_;
  int period_ = 2;  // Shifts are whole multiples of 2π/period.
  std::vector<Offset> shifts_;
  std::vector<std::complex<double>> roots_;  // of unity
  std::vector<int> aliases_;
  std::vector<std::vector<int>> orbits_;
};

/// Whether every component lies in (−π/2, π/2] modulo 2π, whatever the rounding.
bool is_low(const Vec3& theta);

}  // namespace hangfem::lfa
