#pragma once

#include <span>
#include <vector>

#include "lfa/harmonics.h"
#include "lfa/wave_kernels.h"

namespace hangfem::lfa {

/// What the parts of a two-grid method do to the errors in a few coupled sets, one set in each lane. An error is the
/// amplitude of each mode, and the functions take any number of errors, one after the other.
class Symbols {
 public:
  /// Lanes beyond the `frequencies` repeat the last. Throws an InputError where a part of the method is singular.
  Symbols(const Method& method, const Harmonics& harmonics, std::span<const Vec3> frequencies);

  [[nodiscard]] int size() const { return size_; }
  /// Gives the stages the weights of `stages`, which differ from the method's in nothing else.
  void reweigh(const std::vector<Stage>& stages);

  /// S^count
  void smooth(std::span<Wave> errors, int count, bool backwards = false) const;
  /// S^post K S^pre
  void cycle(std::span<Wave> errors, const Sweeps& sweeps) const;

 private:
  // The symbols of a stage, by orbit: of the couplings in a block, and of those to other blocks of its colour.
  struct Splitting {
    std::vector<Wave> block;
    std::array<std::vector<Wave>, 2> visited;  // forwards and backwards
    std::array<Projections, 2> steps;
  };

  void relax(std::span<Wave> errors, int stage, int count, bool backwards) const;
  void relax_factors(std::span<Wave> errors, bool backwards) const;

  int size_;
  std::optional<std::array<int, 2>> composite_;
  std::vector<Wave> factor_;  // by mode, for composite relaxation
  std::vector<Splitting> stages_;
  Projections correction_;
};

}  // namespace hangfem::lfa
