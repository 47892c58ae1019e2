#include "mg/smoothers/regions/row_smoother.h"

#include <algorithm>

namespace hangfem {

RowSmoother::RowSmoother(const OperatorRows& rows, const RelaxationBlocks& blocks) : size_(rows.space().size()) {
  const BlockList list(rows, blocks);
  halo_ = list.halo();
  spans_ranks_ = !on_all_ranks(rows.space().comm(), list.lent().empty());
  layout_ = lay_out(list, size_);
  layout_.colours.resize(global_max(rows.space().comm(), static_cast<int>(layout_.colours.size())));
  corrections_.resize(layout_.longest);
}

template <class Real>
void RowSmoother::take(Real* b) const {
  if (spans_ranks_) halo_.pull(b);
  const int rows = layout_.blocks.back().first_row;
  Real* own = padded<Real>(b_, rows);
  for (int row = 0; row < rows; ++row) own[row] = b[layout_.indices[row]];
}

template <class Real>
void RowSmoother::relax_run(const RowLayout::Run& run, bool backwards, Real* x) const {
  const RelaxationKernels<Real>& kernels = relaxation_kernels<Real>();
  Real* values = padded<Real>(values_, 0);
  Real* residuals = padded<Real>(residuals_, layout_.longest);
  const RowProduct<Real> product{layout_.steps.data(), layout_.weights.as<Real>(), values, padded<Real>(b_, 0)};
  for (int i = 0; i < run.last - run.first; ++i) {
    const int number = backwards ? run.last - 1 - i : run.first + i;
    const auto& [first, segment, solver, gain] = layout_.blocks[number];
    if (solver < 0) {
      values[first] += static_cast<Real>(gain) * product.residual(layout_.segments[segment], first);
      x[layout_.indices[first]] = values[first];
      continue;
    }
    const RowLayout::Piece& next = layout_.blocks[number + 1];
    const int size = next.first_row - first;
    kernels.residuals(product, std::span(layout_.segments).subspan(segment, next.first_segment - segment), first,
                      residuals);
    std::copy_n(residuals, size, corrections_.begin());
    layout_.solvers[solver].solve(std::span(corrections_).first(size));
    for (int k = 0; k < size; ++k) values[first + k] += static_cast<Real>(gain * corrections_[k]);
    for (int row = first; row < first + size; ++row) x[layout_.indices[row]] = values[row];
  }
}

template <class Real>
void RowSmoother::relax(const Pass& pass, Real* x) const {
  Real* values = padded<Real>(values_, layout_.indices.size());
  const auto load = [&](const std::vector<int>& places) {
    for (const int place : places) values[place] = x[layout_.indices[place]];
  };
  for (std::size_t need = pass.least_sweeps; need < layout_.loads.size(); ++need) load(layout_.loads[need]);

  const int copy_count = spans_ranks_ ? halo_.copy_count() : 0;
  Real* before = copies_.get<Real>(copy_count);
  const std::size_t colours = layout_.colours.size();
  for (std::size_t k = 0; k < colours; ++k) {
    const std::vector<RowLayout::Run>& runs = layout_.colours[pass.backwards ? colours - 1 - k : k];
    halo_.pull(x);
    load(layout_.shared);
    std::copy_n(x + size_, copy_count, before);
    for (std::size_t i = 0; i < runs.size(); ++i) {
      const RowLayout::Run& run = runs[pass.backwards ? runs.size() - 1 - i : i];
      if (run.in(pass)) relax_run(run, pass.backwards, x);
    }
    // The ghosts' changes go home.
    std::transform(x + size_, x + size_ + copy_count, before, x + size_, std::minus());
    if (spans_ranks_) halo_.push_add(x);
  }
}

template void RowSmoother::take(float*) const;
template void RowSmoother::take(double*) const;
template void RowSmoother::relax(const Pass&, float*) const;
template void RowSmoother::relax(const Pass&, double*) const;

double RowSmoother::work(const Pass& pass) const {
  double sum = 0;
  for (const RowLayout::Run& run : joined(layout_.colours)) sum += run.in(pass) ? run.work : 0;
  return sum;
}

}  // namespace hangfem
