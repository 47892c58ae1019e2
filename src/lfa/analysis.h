#pragma once

// Local Fourier analysis: how fast a smoother and a two-grid cycle converge on an infinite grid.

#include <span>
#include <vector>

#include "lfa/symbols.h"

namespace hangfem::lfa {

enum class Measure : std::uint8_t {
  smoothing,  ///< ρ(Q S^ν)^(1/ν), for each sweep; Q removes the low modes
  two_grid    ///< ρ(S^post K S^pre), for each cycle
};

struct Factor {
  double value = 0;
  Vec3 frequency{};  ///< of a coupled set that has it
};

/// The greatest value over the coupled sets of all samples. Throws an InputError where the method is singular.
Factor factor(const Method& method, const Sweeps& sweeps, Measure measure, const Sampling& sampling);
/// The same over the sets of some frequencies, none of them coupled with θ = 0.
Factor factor(const Method& method, const Sweeps& sweeps, Measure measure, std::span<const Vec3> samples);

/// For each frequency: with `two_grid` the factor of its coupled set, and with `smoothing` the size of what the sweeps
/// leave of its mode, for each sweep. It is NaN for those that are coupled with θ = 0.
std::vector<double> amplification(const Method& method, const Sweeps& sweeps, Measure measure,
                                  std::span<const Vec3> frequencies);

/// Two-grid factors in microseconds, by a few steps of the power method.
class Estimator {
 public:
  /// For any operator, with the colours and blocks of `stage`, and that many samples on each axis.
  Estimator(const Stencil& interpolation, const Stage& stage, int samples);

  void set_operator(const Stencil& fine);
  /// With one weight, or one for each colour.
  double two_grid_factor(std::span<const double> weights, const Sweeps& sweeps);

 private:
  Method method_;
  Harmonics harmonics_;
  std::vector<Vec3> frequencies_;
  std::vector<Symbols> symbols_;
};

}  // namespace hangfem::lfa
