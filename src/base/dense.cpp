#include "base/dense.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "base/log.h"
#include "base/vector_targets.h"

// Highway compiles this file once for each instruction set.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "base/dense.cpp"
#include <hwy/cache_control.h>
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace hangfem::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;

// Four rows of the product stay in registers. Those beyond the last are products with the padding of `a`.
void weighted_product(const Dense<double>& a, const double* weights, const Dense<double>& b, Dense<double>& c, int row,
                      int column) {
  const hn::CappedTag<double, dense_padding<double>> d;
  const std::ptrdiff_t a_stride = a.stride();
  const std::ptrdiff_t b_stride = b.stride();
  const int depth = a.rows();
  for (int i = 0; i < a.columns(); i += 4) {
    for (int j = 0; j < b.columns(); j += static_cast<int>(hn::Lanes(d))) {
      auto sum0 = hn::Zero(d);
      auto sum1 = sum0;
      auto sum2 = sum0;
      auto sum3 = sum0;
      const double* left = a[0] + i;
      const double* right = b[0] + j;
      for (int k = 0; k < depth; ++k, left += a_stride, right += b_stride) {
        const auto term = hn::Mul(hn::Set(d, weights[k]), hn::Load(d, right));
        sum0 = hn::MulAdd(hn::Set(d, left[0]), term, sum0);
        sum1 = hn::MulAdd(hn::Set(d, left[1]), term, sum1);
        sum2 = hn::MulAdd(hn::Set(d, left[2]), term, sum2);
        sum3 = hn::MulAdd(hn::Set(d, left[3]), term, sum3);
      }
      const auto add = [&](int offset, auto sum) HWY_ATTR {
        if (i + offset >= a.columns()) return;
        double* target = c[row + i + offset] + column + j;
        hn::StoreU(hn::Add(hn::LoadU(d, target), sum), d, target);
      };
      add(0, sum0);
      add(1, sum1);
      add(2, sum2);
      add(3, sum3);
    }
  }
}

// Gauss–Jordan elimination in place, with row exchanges.
void gauss_jordan(Dense<float>& a, float* inverse) {
  constexpr float least_pivot = 1e-5F;
  const hn::CappedTag<float, dense_padding<float>> d;
  const int n = a.rows();
  const std::ptrdiff_t stride = a.stride();
  const auto lanes = static_cast<std::ptrdiff_t>(hn::Lanes(d));
  float* const first = a[0];
  std::vector<float> column(n);
  std::vector<int> origins(n);
  std::iota(origins.begin(), origins.end(), 0);
  for (int k = 0; k < n; ++k) {
    for (int i = 0; i < n; ++i) column[i] = std::exchange(first[i * stride + k], 0);
    const auto best =
        std::max_element(column.begin() + k, column.end(), [](float x, float y) { return std::abs(x) < std::abs(y); }) -
        column.begin();
    float* pivot_row = first + k * stride;
    if (!(std::abs(column[best]) > least_pivot)) {
      std::fill_n(pivot_row, n, 0.0F);
      continue;
    }
    if (best != k) {
      std::swap_ranges(pivot_row, pivot_row + stride, first + best * stride);
      std::swap(column[k], column[best]);
      std::swap(origins[k], origins[best]);
    }
    pivot_row[k] = 1;
    const auto scale = hn::Set(d, 1 / std::exchange(column[k], 0));
    for (std::ptrdiff_t j = 0; j < stride; j += lanes) {
      const auto pivot = hn::Mul(scale, hn::Load(d, pivot_row + j));
      hn::Store(pivot, d, pivot_row + j);
      const float* factors = column.data();
      float* entry = first + j;
      for (int i = 0; i < n; ++i, entry += stride) {
        hn::Store(hn::NegMulAdd(hn::Set(d, factors[i]), pivot, hn::Load(d, entry)), d, entry);
      }
    }
  }
  for (int i = 0; i < n; ++i) {
    for (int k = 0; k < n; ++k) inverse[i * n + origins[k]] = first[i * stride + k];
  }
}

// Columns have no padding, as this is bound by memory. What a vector reads beyond one lands in unused sums.
void block_products(const Lists<int>& indices, const float* blocks, const float* x, float* y) {
  const hn::CappedTag<float, dense_padding<float>> d;
  const auto lanes = static_cast<std::ptrdiff_t>(hn::Lanes(d));
  std::vector<float> sums;
  for (int block = 0; block < indices.size(); ++block) {
    const std::span<const int> list = indices[block];
    const std::ptrdiff_t n = std::ssize(list);
    if (std::ssize(sums) < n + block_overrun) sums.resize(n + block_overrun);
    for (std::ptrdiff_t i = 0; i < n; i += 2 * lanes) {
      auto low = hn::Zero(d);
      auto high = low;
      for (std::ptrdiff_t k = 0; k < n; ++k) {
        const auto factor = hn::Set(d, x[list[k]]);
        hwy::Prefetch(blocks + (n + k) * n + i);
        hwy::Prefetch(blocks + (n + k) * n + i + lanes);
        low = hn::MulAdd(factor, hn::LoadU(d, blocks + k * n + i), low);
        high = hn::MulAdd(factor, hn::LoadU(d, blocks + k * n + i + lanes), high);
      }
      hn::StoreU(low, d, &sums[i]);
      hn::StoreU(high, d, &sums[i + lanes]);
    }
    for (std::ptrdiff_t i = 0; i < n; ++i) y[list[i]] += sums[i];
    blocks += n * n;
  }
}

}  // namespace
}  // namespace hangfem::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace hangfem {

HWY_EXPORT(weighted_product);
HWY_EXPORT(gauss_jordan);
HWY_EXPORT(block_products);

void add_weighted_product(const Dense<double>& a, const double* weights, const Dense<double>& b, Dense<double>& c,
                          int row, int column) {
  HWY_DYNAMIC_DISPATCH(weighted_product)(a, weights, b, c, row, column);
  log_flops(2.0 * a.rows() * a.columns() * b.columns());
}

void invert(Dense<float>& a, float* inverse) { HWY_DYNAMIC_DISPATCH(gauss_jordan)(a, inverse); }

void add_block_products(const Lists<int>& indices, const float* blocks, const float* x, float* y) {
  HWY_DYNAMIC_DISPATCH(block_products)(indices, blocks, x, y);
}

}  // namespace hangfem
#endif
