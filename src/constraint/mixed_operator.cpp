#include "constraint/mixed_operator.h"

#include <algorithm>

#include "base/log.h"
#include "fem/kernels/lane_kernels.h"
#include "fem/operator/mixed_terms.h"

namespace hangfem {
namespace {

template <class Real>
Update<Real> shifted(Update<Real> update, int first) {
  update.y += first;
  for (const Real** vector : {&update.b, &update.x, &update.inverse_diagonal})
    *vector += *vector != nullptr ? first : 0;
  return update;
}

// Moves one field between the vectors and the buffers of the batches, for one product.
template <class Real>
class FieldMover {
 public:
  FieldMover(const FunctionSpace& space, int field, const Real* x, const Update<Real>& update, const Scratch& work)
      : field_(field),
        components_(space.field(field).components),
        unit_(static_cast<Real>(space.field(field).unit)),
        dofs_(space.field(field).basis.continuous ? &space.dofs(field) : nullptr),
        x_(x + space.first_entry(field)),
        update_(shifted(update, space.first_entry(field))),
        first_(dofs_ != nullptr ? components_ * dofs_->nodes().interior_count() : 0),
        size_(space.first_entry(field + 1) - space.first_entry(field) - first_) {
    const std::size_t count = dofs_ != nullptr ? dofs_->nodes().skeleton_count() : size_;
    if (components_ == 1) {
      values_ = work.get<Real>(2 * count);
      sums_ = values_ + count;
      if (dofs_ == nullptr) return;
      std::copy_n(x_ + first_, size_, values_);
      std::fill_n(sums_, count, Real{0});
      dofs_->expand(values_);
      return;
    }
    quads_ = work.get<Quad<Real>>(2 * count);
    quad_sums_ = quads_ + count;
    sums_ = work.get<Real>(size_);
    for (int i = 0, node = 0; i < size_; i += components_, ++node)
      quads_[node] = {{x_[first_ + i], x_[first_ + i + 1], components_ > 2 ? x_[first_ + i + 2] : 0, 0}};
    std::fill_n(quad_sums_, count, Quad<Real>{});
    dofs_->expand(quads_);
  }

  void load(const MixedBatch& all, Real* buffer, Real* spare) const {
    const FieldRows& rows = all.layout().fields[field_];
    if (dofs_ == nullptr)
      return all.for_each_coefficient(rows,
                                      [&](std::ptrdiff_t i, std::ptrdiff_t node) { buffer[i] = unit_ * x_[node]; });
    const Batch& batch = all.batch(field_);
    Real* own = buffer + rows.first * batch_width;
    if (components_ > 1) {
      move_.load_components[components_ - 2](batch, x_, quads_, spare, own);
    } else {
      move_.load_interior(batch.lattice->interior_runs(), batch.lanes(), x_ + batch.first_interior, own);
      move_.gather(batch.lattice->boundary_nodes(), batch.lanes(), batch.skeleton.data(), values_, own);
    }
    scale(rows, own);
  }

  void store(const MixedBatch& all, Real* buffer, Real* spare) const {
    const FieldRows& rows = all.layout().fields[field_];
    if (dofs_ == nullptr)
      return all.for_each_coefficient(rows,
                                      [&](std::ptrdiff_t i, std::ptrdiff_t node) { sums_[node] = unit_ * buffer[i]; });
    const Batch& batch = all.batch(field_);
    Real* own = buffer + rows.first * batch_width;
    scale(rows, own);
    if (components_ > 1) return move_.store_components[components_ - 2](batch, own, spare, update_, quad_sums_);
    move_.scatter_add(batch.lattice->boundary_nodes(), batch.lanes(), batch.skeleton.data(), own, sums_);
    move_.update_interior(batch.lattice->interior_runs(), batch.lanes(), own, update_, batch.first_interior);
  }

  void finish(std::span<const Frame> springs) const {
    if (components_ > 1) {
      dofs_->reduce(quad_sums_);
      for (int i = 0, node = 0; i < size_; i += components_, ++node) {
        sums_[i] = quad_sums_[node][0];
        sums_[i + 1] = quad_sums_[node][1];
        if (components_ > 2) sums_[i + 2] = quad_sums_[node][2];
      }
      dofs_->add_at_held(springs, x_, sums_);
    } else if (dofs_ != nullptr) {
      dofs_->reduce(sums_);
    }
    move_.update(sums_, size_, update_, first_);
  }

 private:
  void scale(const FieldRows& rows, Real* own) const {
    if (unit_ == 1) return;
    std::transform(own, own + rows.components * rows.nodes * batch_width, own,
                   [unit = unit_](Real v) { return unit * v; });
  }

  const LaneKernels<Real>& move_ = lane_kernels<Real>();
  int field_;
  int components_;
  Real unit_;
  const DofMap* dofs_;
  const Real* x_;
  Update<Real> update_;
  int first_;  // These two span the entries that do not lie inside regions.
  int size_;
  Real* values_ = nullptr;  // The skeleton of a single component has these two, and that of several the next two.
  Real* sums_ = nullptr;
  Quad<Real>* quads_ = nullptr;
  Quad<Real>* quad_sums_ = nullptr;
};

}  // namespace

template <class Real>
const Real* MixedOperator::Block::of(int cell) const {
  const float* own = coefficients.data() + cell * cell_size;
  if constexpr (std::is_same_v<Real, float>) {
    return own;
  } else {
    static const Scratch scratch;
    return std::copy_n(own, cell_size, scratch.get<double>(cell_size)) - cell_size;
  }
}

template const float* MixedOperator::Block::of(int) const;
template const double* MixedOperator::Block::of(int) const;

MixedOperator::MixedOperator(const FunctionSpace& space, const Form& form) : space_(&space) {
  const LogScope scope("RegionSample");
  for (const MixedBatch& batch : space.batches()) {
    Block& block = blocks_.emplace_back();
    linearise(batch, form, [&](int cell, const MixedJacobian& jacobian, std::span<const double> values) {
      if (cell == 0) {
        block = {jacobian, {}, values.size()};
        block.coefficients.resize(batch.cell_count() * values.size());
      }
      std::ranges::copy(values, block.coefficients.data() + cell * values.size());
    });
  }
}

template <class Real>
void MixedOperator::apply(const Real* x, std::span<const Frame> springs, const Update<Real>& update) const {
  const LogScope scope("RegionApply");
  static const std::array<Scratch, max_components> work;  // All levels share it.
  std::vector<FieldMover<Real>> fields;
  fields.reserve(space_->field_count());
  for (int field = 0; field < space_->field_count(); ++field)
    fields.emplace_back(*space_, field, x, update, work[field]);
  const auto multiply = mixed_kernels<Real>().multiply;
  for (const Block* block = blocks_.data(); const MixedBatch& batch : space_->batches()) {
    const std::ptrdiff_t rows = batch.layout().row_count();
    const auto [in, out] =
        batch_buffers<Real>(static_cast<int>(std::max(rows, 4 * batch.layout().fields[0].nodes + 4)));
    for (const FieldMover<Real>& field : fields) field.load(batch, in, out);
    std::fill_n(out, rows * batch_width, Real{0});
    for (int cell = 0; cell < batch.cell_count(); ++cell)
      multiply(batch.cell<Real>(cell), block->jacobian, block->of<Real>(cell), in, out);
    for (const FieldMover<Real>& field : fields) field.store(batch, out, in);
    ++block;
  }
  for (const FieldMover<Real>& field : fields) field.finish(springs);
}

template void MixedOperator::apply(const float*, std::span<const Frame>, const Update<float>&) const;
template void MixedOperator::apply(const double*, std::span<const Frame>, const Update<double>&) const;

}  // namespace hangfem
