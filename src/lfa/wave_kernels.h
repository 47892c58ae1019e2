#pragma once

// Complex linear algebra on several frequencies at once, one in each vector lane.

#include <array>
#include <complex>
#include <span>
#include <vector>

namespace hangfem::lfa {

constexpr int lane_count = 8;

using Lanes = std::array<double, lane_count>;

/// A complex number in each lane.
struct alignas(64) Wave {
  Lanes re{};
  Lanes im{};
};

/// Steps of the form x −= trial · gain · (test·x), each on a few modes. Relaxing one colour is such a step on each
/// group of modes, and so is the coarse correction.
struct Projections {
  int width = 1;           ///< the modes in a step
  std::vector<int> modes;  ///< [step][width]
  std::vector<Wave> test;
  std::vector<Wave> trial;
  std::vector<Wave> gains;  ///< by step
};

struct WaveKernels {
  /// Applies the steps in turn to vectors of `size` modes each.
  void (*project)(const Projections& steps, int size, std::span<Wave> vectors);
  /// The sum of `waves` with those factors.
  Wave (*combine)(std::span<const std::complex<double>> factors, const Wave* waves);
  /// Scales to length 1, and returns the length before.
  Lanes (*normalise)(std::span<Wave> values);
  void (*square)(int size, const Wave* matrix, Wave* result);
};

/// Those for the widest vectors that this processor has.
const WaveKernels& wave_kernels();

}  // namespace hangfem::lfa
