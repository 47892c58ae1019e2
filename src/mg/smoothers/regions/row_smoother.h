#pragma once

#include "mg/smoothers/regions/row_layout.h"

namespace hangfem {

/// Block Gauss–Seidel with rows of Â: for points on the skeleton and in regions without a stencil, or for lines and
/// planes. Ranks exchange values after each colour. Everything is collective.
class RowSmoother {
 public:
  RowSmoother(const OperatorRows& rows, const RelaxationBlocks& blocks);

  /// Vectors have this many entries: the rank's unknowns, and then room for copies of others'.
  [[nodiscard]] int vector_size() const { return size_ + halo_.copy_count(); }
  /// Sets the right-hand side of the passes that follow.
  template <class Real>
  void take(Real* b) const;
  template <class Real>
  void relax(const Pass& pass, Real* x) const;
  /// The multiplications in that on this rank. Not collective.
  [[nodiscard]] double work(const Pass& pass) const;

 private:
  template <class Real>
  void relax_run(const RowLayout::Run& run, bool backwards, Real* x) const;
  template <class Real>
  Real* padded(const Scratch& scratch, std::size_t count) const {
    return scratch.get<Real>(count + batch_width);
  }

  int size_;
  Halo halo_;
  bool spans_ranks_ = false;  // whether any block does
  RowLayout layout_;
  Scratch values_;  // These two are in the layout's order.
  Scratch b_;
  Scratch residuals_;
  Scratch copies_;
  mutable std::vector<double> corrections_;
};

}  // namespace hangfem
