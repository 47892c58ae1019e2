#include "fem/kernels/mixed_kernels.h"

#include <algorithm>

#include "base/vector_targets.h"
#include "fem/kernels/passage_kernels.h"

// Highway compiles this file once for each instruction set.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "fem/kernels/mixed_kernels.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "fem/kernels/lanes_inl.h"

HWY_BEFORE_NAMESPACE();
namespace hangfem::HWY_NAMESPACE {
namespace {

// One vector of lanes of a cell, with all its components at its points.
template <int dimension, class Real>
class Points {
 public:
  static constexpr std::ptrdiff_t step = vector_width<Real>;

  // The geometry of a point.
  struct Frame {
    Line<dimension * dimension, Real> inverse;
    Vector<Real> volume;
  };

  Points(const MixedCell<Real>& cell, std::ptrdiff_t lane) : cell_(cell), lane_(lane) {
    for (const FieldRows& field : cell.layout->fields) {
      for (int c = 0; c < field.components; ++c) has_gradient_[components_++] = field.has_gradient;
    }
    static const Scratch scratch;
    values_ = scratch.get<Real>(components_ * (dimension + 1) * size_);
  }

  [[nodiscard]] int count() const { return count_; }
  [[nodiscard]] int components() const { return components_; }
  [[nodiscard]] bool has_gradient(int c) const { return has_gradient_[c]; }

  void from_nodes(const Real* in) const {
    for_each_field([&](const FieldRows& field, const CellWork<Real>& work, const Passage<Real>* passage) HWY_ATTR {
      const Real* own = in + field.first * width + lane_;
      if (passage != nullptr) return passage->to_points(work, own);
      own += cell_.number * field.functions * width;
      for (std::ptrdiff_t q = 0; q < count_; ++q) {
        auto sum = hn::Zero(Tag<Real>());
        for (int m = 0; m < field.functions; ++m)
          sum = hn::MulAdd(polynomial(q * field.functions + m), hn::Load(Tag<Real>(), own + m * width), sum);
        hn::Store(sum, Tag<Real>(), work.at_points + dimension * size_ + q * step);
      }
    });
  }

  void add_to_nodes(Real* out) const {
    for_each_field([&](const FieldRows& field, const CellWork<Real>& work, const Passage<Real>* passage) HWY_ATTR {
      Real* own = out + field.first * width + lane_;
      if (passage != nullptr) return passage->to_nodes(work, own);
      own += cell_.number * field.functions * width;
      const Real* values = work.at_points + dimension * size_;
      for (int m = 0; m < field.functions; ++m) {
        auto sum = hn::Zero(Tag<Real>());
        for (std::ptrdiff_t q = 0; q < count_; ++q)
          sum = hn::MulAdd(polynomial(q * field.functions + m), hn::Load(Tag<Real>(), values + q * step), sum);
        add_to(own + m * width, sum);
      }
    });
  }

  [[nodiscard]] HWY_INLINE Frame frame(std::ptrdiff_t q, double scale = 1) const {
    const Tag<Real> d;
    const Real* entries = cell_.frames + q * cell_.frame_step + lane_;
    const auto weight = hn::Set(d, static_cast<Real>(scale * (*cell_.layout->rule)[q].weight));
    return {load_line<dimension * dimension>(entries, width),
            hn::Mul(weight, hn::Load(d, entries + dimension * dimension * width))};
  }

  // Writes the slots of all components at a point, `stride` apart.
  HWY_INLINE void read(std::ptrdiff_t q, const Frame& frame, Real* slots, std::ptrdiff_t stride) const {
    const Tag<Real> d;
    const std::ptrdiff_t size = size_;
    const Real* own = place(0, q);
    for (int c = 0, count = components_; c < count; ++c, slots += 4 * stride, own += (dimension + 1) * size) {
      hn::Store(hn::Load(d, own + dimension * size), d, slots + value_slot * stride);
      if (!has_gradient_[c]) continue;
      const Line<dimension, Real> slopes = load_line<dimension>(own, size);
      HWY_UNROLL(3)
      for (int k = 0; k < dimension; ++k) {
        auto sum = hn::Mul(slopes[0], frame.inverse[k]);
        HWY_UNROLL(2)
        for (int a = 1; a < dimension; ++a) sum = hn::MulAdd(slopes[a], frame.inverse[a * dimension + k], sum);
        hn::Store(sum, d, slots + k * stride);
      }
    }
  }

  // Replaces all components at a point by the terms of a weak form, which are `stride` apart.
  HWY_INLINE void write(std::ptrdiff_t q, const Frame& frame, const Real* terms, std::ptrdiff_t stride) const {
    const Tag<Real> d;
    const std::ptrdiff_t size = size_;
    Real* own = place(0, q);
    for (int c = 0, count = components_; c < count; ++c, terms += 4 * stride, own += (dimension + 1) * size) {
      hn::Store(hn::Mul(frame.volume, hn::Load(d, terms + value_slot * stride)), d, own + dimension * size);
      if (!has_gradient_[c]) continue;
      const Line<dimension, Real> flux = load_line<dimension>(terms, stride);
      HWY_UNROLL(3)
      for (int a = 0; a < dimension; ++a) {
        auto sum = hn::Mul(frame.inverse[a * dimension], flux[0]);
        HWY_UNROLL(2)
        for (int k = 1; k < dimension; ++k) sum = hn::MulAdd(frame.inverse[a * dimension + k], flux[k], sum);
        hn::Store(hn::Mul(frame.volume, sum), d, own + a * size);
      }
    }
  }

  // The two arrays have their vectors `stride` apart.
  void strong_residuals(const Real* terms, Real* residuals, std::ptrdiff_t stride) const {
    const Tag<Real> d;
    const Weights& derivatives = *cell_.layout->derivatives;
    const Real* weights = derivatives.values.as<Real>();
    for (int q = 0; q < count_; ++q) {
      const Frame own = frame(q);
      for (int c = 0; c < components_; ++c) {
        auto sum = hn::Load(d, terms + (q * slot_count + 4 * c + value_slot) * stride);
        for (int a = 0; a < dimension && has_gradient_[c]; ++a) {
          Line<dimension, Real> slopes = zeros<dimension, Real>();
          for (int e = derivatives.starts[q * dimension + a]; e < derivatives.starts[q * dimension + a + 1]; ++e) {
            const Real* flux = terms + (derivatives.columns[e] * slot_count + 4 * c) * stride;
            HWY_UNROLL(3)
            for (int k = 0; k < dimension; ++k)
              slopes[k] = hn::MulAdd(hn::Set(d, weights[e]), hn::Load(d, flux + k * stride), slopes[k]);
          }
          for (int k = 0; k < dimension; ++k) sum = hn::NegMulAdd(own.inverse[a * dimension + k], slopes[k], sum);
        }
        hn::Store(sum, d, residuals + (q * max_components + c) * stride);
      }
    }
  }

 private:
  [[nodiscard]] HWY_INLINE Real* place(int c, std::ptrdiff_t q) const {
    return values_ + c * (dimension + 1) * size_ + q * step;
  }
  [[nodiscard]] HWY_INLINE Vector<Real> polynomial(std::ptrdiff_t index) const {
    return hn::Load(Tag<Real>(), cell_.polynomials + index * width + lane_);
  }

  // A discontinuous field has no passage.
  template <class Visit>
  void for_each_field(const Visit& visit) const {
    for (int c = 0; const FieldRows& field : cell_.layout->fields) {
      CellWork<Real> work{
          step, dimension,    field.components, field.has_gradient ? dimension + 1 : 1,          field.nodes * width,
          {},   field.tables, nullptr,          place(std::exchange(c, c + field.components), 0)};
      if (field.lattice == nullptr) {
        visit(field, work, nullptr);
        continue;
      }
      const Element& element = field.lattice->element();
      const bool by_axes = field.has_gradient && field.functions == count_ && is_tensor_product(element);
      work.nodes = field.lattice->cell_nodes(cell_.number);
      work.line = by_axes ? &line_tables(element.degree()) : nullptr;
      const Passage<Real> passage = passage_kernels<Real>().choose(element, by_axes, work.slots, field.components);
      visit(field, work, &passage);
    }
  }

  const MixedCell<Real> cell_;
  std::ptrdiff_t lane_;
  int count_ = cell_.layout->point_count();
  std::ptrdiff_t size_ = count_ * step;
  int components_ = 0;
  std::array<bool, max_components> has_gradient_{};
  Real* values_ = nullptr;
};

// The entries of a PointMatrix are looked up once for so many points. No rule has fewer.
constexpr int together = 3;

// The slots at those points, [slot][point].
template <class Real>
struct PointBlock {
  static constexpr std::ptrdiff_t step = vector_width<Real>;
  static constexpr std::ptrdiff_t stride = together * step;

  HWY_ALIGN std::array<Real, (slot_count + max_components) * stride> in{};
  HWY_ALIGN std::array<Real, slot_count * stride> out{};

  // The coefficients of the points are `per_point` apart.
  HWY_INLINE void multiply(const PointMatrix& matrix, int row, const Real* coefficients, std::ptrdiff_t per_point) {
    const Tag<Real> d;
    const auto [first, first_varying, end] = matrix.rows[row];
    const PointMatrix::Entry* entries = matrix.entries.data();
    Line<together, Real> sums = zeros<together, Real>();
    for (int e = first; e < first_varying; ++e) {
      const auto factor = hn::Set(d, static_cast<Real>(entries[e].constant));
      const Real* slots = in.data() + entries[e].column * stride;
      HWY_UNROLL(3)
      for (int q = 0; q < together; ++q) sums[q] = hn::MulAdd(factor, hn::Load(d, slots + q * step), sums[q]);
    }
    for (int e = first_varying; e < end; ++e) {
      const Real* factors = coefficients + entries[e].coefficient * width;
      const Real* slots = in.data() + entries[e].column * stride;
      HWY_UNROLL(3)
      for (int q = 0; q < together; ++q)
        sums[q] = hn::MulAdd(hn::Load(d, factors + q * per_point), hn::Load(d, slots + q * step), sums[q]);
    }
    HWY_UNROLL(3)
    for (int q = 0; q < together; ++q) hn::Store(sums[q], d, out.data() + row * stride + q * step);
  }
};

// Multiplies the slots at each point by a matrix, and calls take(point, the products' first slot, their stride).
// `residuals` are the further columns, if there are any.
template <int dimension, class Real, class Take>
HWY_INLINE void couple(const Points<dimension, Real>& points, const PointMatrix& matrix, const Real* coefficients,
                       std::ptrdiff_t per_point, const Real* residuals, const Take& take) {
  using Block = PointBlock<Real>;
  static Block block;
  for (int done = 0; done < points.count(); done += together) {
    const int first = std::min(done, points.count() - together);
    const Real* own = coefficients + first * per_point;
    for (int q = done; q < first + together; ++q) {
      const Real* upcoming = coefficients + (points.count() + q) * per_point;
      for (std::ptrdiff_t i = 0; i < per_point; i += 64 / sizeof(Real)) __builtin_prefetch(upcoming + i, 0, 2);
      Real* slots = block.in.data() + (q - first) * Block::step;
      points.read(q, points.frame(q), slots, Block::stride);
      for (int c = 0; residuals != nullptr && c < points.components(); ++c)
        std::copy_n(residuals + (q * max_components + c) * Block::step, Block::step,
                    slots + (slot_count + c) * Block::stride);
    }
    for (int c = 0; c < points.components(); ++c) {
      for (int k = 0; k < dimension && points.has_gradient(c); ++k) block.multiply(matrix, 4 * c + k, own, per_point);
      block.multiply(matrix, 4 * c + value_slot, own, per_point);
    }
    for (int q = done; q < first + together; ++q) take(q, block.out.data() + (q - first) * Block::step, Block::stride);
  }
}

// The strong residuals, [point][component], of the terms that a matrix makes of the function at the points.
template <int dimension, class Real>
const Real* linearised_residuals(const Points<dimension, Real>& points, const PointMatrix& matrix,
                                 const Real* coefficients, std::ptrdiff_t per_point) {
  const Tag<Real> d;
  constexpr std::ptrdiff_t step = vector_width<Real>;
  static const Scratch scratch;
  Real* terms = scratch.get<Real>(points.count() * (slot_count + max_components) * step);
  Real* residuals = terms + points.count() * slot_count * step;
  const auto keep = [&](std::ptrdiff_t q, const Real* products, std::ptrdiff_t stride) HWY_ATTR {
    for (int row = 0; row < 4 * points.components(); ++row) {
      hn::Store(hn::Mul(hn::Set(d, static_cast<Real>(matrix.scale)), hn::Load(d, products + row * stride)), d,
                terms + (q * slot_count + row) * step);
    }
  };
  couple<dimension, Real>(points, matrix, coefficients, per_point, nullptr, keep);
  points.strong_residuals(terms, residuals, step);
  return residuals;
}

template <int dimension, class Real>
void multiply_in(const MixedCell<Real>& cell, const MixedJacobian& jacobian, const Real* coefficients, const Real* in,
                 Real* out) {
  const std::ptrdiff_t per_point = jacobian.coefficient_count * width;
  for (std::ptrdiff_t lane = 0; lane < width; lane += vector_width<Real>) {
    const Points<dimension, Real> points(cell, lane);
    points.from_nodes(in);
    const Real* own = coefficients + lane;
    const Real* residuals =
        jacobian.galerkin.entries.empty() ? nullptr : linearised_residuals(points, jacobian.galerkin, own, per_point);
    couple(points, jacobian.terms, own, per_point, residuals,
           [&](int q, const Real* terms, std::ptrdiff_t stride)
               HWY_ATTR { points.write(q, points.frame(q, jacobian.terms.scale), terms, stride); });
    points.add_to_nodes(out);
  }
}

template <class Real>
void multiply(const MixedCell<Real>& cell, const MixedJacobian& jacobian, const Real* coefficients, const Real* in,
              Real* out) {
  (cell.layout->dimension == 3 ? multiply_in<3, Real> : multiply_in<2, Real>)(cell, jacobian, coefficients, in, out);
}

// Calls work(points, first lane) for each vector of lanes.
template <class Real, class Work>
void for_each_vector(const MixedCell<Real>& cell, const Work& work) {
  for (std::ptrdiff_t lane = 0; lane < width; lane += vector_width<Real>)
    cell.layout->dimension == 3 ? work(Points<3, Real>(cell, lane), lane) : work(Points<2, Real>(cell, lane), lane);
}

template <class Real>
void sample(const MixedCell<Real>& cell, const Real* in, Real* slots) {
  for_each_vector(cell, [&](const auto& points, std::ptrdiff_t lane) HWY_ATTR {
    points.from_nodes(in);
    for (int q = 0; q < points.count(); ++q)
      points.read(q, points.frame(q), slots + q * slot_count * width + lane, width);
  });
}

template <class Real>
void integrate(const MixedCell<Real>& cell, const Real* terms, Real* out) {
  for_each_vector(cell, [&](const auto& points, std::ptrdiff_t lane) HWY_ATTR {
    for (int q = 0; q < points.count(); ++q)
      points.write(q, points.frame(q), terms + q * slot_count * width + lane, width);
    points.add_to_nodes(out);
  });
}

template <class Real>
void strong_residuals(const MixedCell<Real>& cell, const Real* terms, Real* residuals) {
  for_each_vector(cell, [&](const auto& points, std::ptrdiff_t lane)
                            HWY_ATTR { points.strong_residuals(terms + lane, residuals + lane, width); });
}

// Only products are taken in single precision.
constexpr MixedKernels<float> in_single{multiply<float>, nullptr, nullptr, nullptr};
constexpr MixedKernels<double> in_double{multiply<double>, sample<double>, integrate<double>, strong_residuals<double>};

std::tuple<const MixedKernels<float>&, const MixedKernels<double>&> both_precisions() { return {in_single, in_double}; }

}  // namespace
}  // namespace hangfem::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
#include "fem/kernels/kernel_dispatch.h"

namespace hangfem {
HANGFEM_DISPATCH(MixedKernels, mixed_kernels);
}  // namespace hangfem
#endif
