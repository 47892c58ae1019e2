#pragma once

// What a physics is told about one point, and what it answers. The components of all fields are numbered in turn.

#include <algorithm>
#include <array>
#include <cstdint>

#include "mesh/cell.h"

namespace hangfem {

constexpr int max_components = 5;

struct Site {
  Cell cell;
  Vec3 position{};
  double width = 0;  ///< that of a square or cube as large as the cell
  double ease = 1;   ///< Continuation raises it above 1 to get an easier problem.
};

struct PointValue {
  Vec3 gradient{};
  double value = 0;
};

/// The integrand of one equation is gradient · ∇v + value · v.
struct Term {
  Vec3 gradient{};
  double value = 0;
  double stiffness = 0;  ///< the coefficient in its energy norm; if left at 0, it is taken from the Jacobian
};

using PointState = std::array<PointValue, max_components>;
using PointTerms = std::array<Term, max_components>;

/// Slots 0 to 2 are the entries of a gradient, and this one is the value.
constexpr int value_slot = 3;

/// The derivatives of the terms by the state. An entry that has not been set is zero.
class PointJacobian {
 public:
  /// The entries of one pair of components, [test slot][trial slot].
  using Pair = std::array<double, 16>;

  void clear() { used_ = {}; }
  void set(int test, int test_slot, int trial, int trial_slot, double value) {
    used_[test][trial] |= 1U << (4 * test_slot + trial_slot);
    entries_[test][trial][4 * test_slot + trial_slot] = value;
  }

  /// Marks all entries of a pair as set, for the caller to write.
  Pair& set_all(int test, int trial) {
    used_[test][trial] = all_used;
    return entries_[test][trial];
  }
  /// Sets the unset entries of a pair to zero, so that it can be read whole.
  const Pair& completed(int test, int trial) {
    for (int entry = 0; used_[test][trial] != all_used && entry < 16; ++entry)
      entries_[test][trial][entry] = (*this)(test, entry / 4, trial, entry % 4);
    return set_all(test, trial);
  }

  /// A bit for each slot of the trial component that has been set.
  [[nodiscard]] unsigned trial_slots(int test, int test_slot, int trial) const {
    return used_[test][trial] >> (4 * test_slot) & 15U;
  }
  double operator()(int test, int test_slot, int trial, int trial_slot) const {
    const int entry = 4 * test_slot + trial_slot;
    return (used_[test][trial] >> entry & 1U) != 0 ? entries_[test][trial][entry] : 0;
  }

  /// The coefficient of a component's own diffusion, along x or y, whichever is less.
  [[nodiscard]] double diffusivity(int c) const { return std::min((*this)(c, 0, c, 0), (*this)(c, 1, c, 1)); }
  /// The velocity that carries a component, whether its term is b·∇u or ∇·(bu).
  [[nodiscard]] Vec3 wind(int c) const {
    const auto along = [&](int a) { return (*this)(c, value_slot, c, a) - (*this)(c, a, c, value_slot); };
    return {along(0), along(1), along(2)};
  }

 private:
  template <class Entry>
  using ByPair = std::array<std::array<Entry, max_components>, max_components>;

  static constexpr std::uint16_t all_used = 0xFFFF;

  ByPair<std::uint16_t> used_{};
  ByPair<Pair> entries_{};
};

/// The τ of the term τ (b·∇u)(b·∇v) that damps the waves which a mesh cannot resolve. It is `weight` times half the
/// time that the wind b takes from node to node, less the part that diffusion provides. `rate` is Σ|b·∇φ|.
inline double streamline_diffusion(double weight, double rate, const Vec3& wind, double diffusivity) {
  return rate == 0 ? 0 : std::max(weight / rate - diffusivity / dot(wind, wind), 0.0);
}

}  // namespace hangfem
