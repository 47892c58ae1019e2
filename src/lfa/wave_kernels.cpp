#include "lfa/wave_kernels.h"

#include "base/vector_targets.h"

// Highway compiles this file once for each instruction set.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "lfa/wave_kernels.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace hangfem::lfa::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;

using Tag = hn::CappedTag<double, lane_count>;
constexpr int vector_width = hn::MaxLanes(Tag());

struct Complex {
  hn::Vec<Tag> re;
  hn::Vec<Tag> im;
};

HWY_INLINE Complex zero() { return {hn::Zero(Tag()), hn::Zero(Tag())}; }

HWY_INLINE Complex load(const Wave& wave, int lane) {
  return {hn::Load(Tag(), &wave.re[lane]), hn::Load(Tag(), &wave.im[lane])};
}

HWY_INLINE void store(const Complex& value, Wave& wave, int lane) {
  hn::Store(value.re, Tag(), &wave.re[lane]);
  hn::Store(value.im, Tag(), &wave.im[lane]);
}

// a·b + c
HWY_INLINE Complex multiply_add(const Complex& a, const Complex& b, const Complex& c) {
  return {hn::NegMulAdd(a.im, b.im, hn::MulAdd(a.re, b.re, c.re)),
          hn::MulAdd(a.im, b.re, hn::MulAdd(a.re, b.im, c.im))};
}

void project(const Projections& steps, int size, std::span<Wave> vectors) {
  const std::size_t width = steps.width;
  for (std::size_t step = 0; step < steps.gains.size(); ++step) {
    const int* modes = &steps.modes[step * width];
    const Wave* test = &steps.test[step * width];
    const Wave* trial = &steps.trial[step * width];
    for (Wave* x = vectors.data(); x != vectors.data() + vectors.size(); x += size) {
      for (int lane = 0; lane < lane_count; lane += vector_width) {
        Complex sum = zero();
        for (std::size_t j = 0; j < width; ++j) sum = multiply_add(load(test[j], lane), load(x[modes[j]], lane), sum);
        sum = multiply_add(load(steps.gains[step], lane), {hn::Neg(sum.re), hn::Neg(sum.im)}, zero());
        for (std::size_t j = 0; j < width; ++j) {
          store(multiply_add(load(trial[j], lane), sum, load(x[modes[j]], lane)), x[modes[j]], lane);
        }
      }
    }
  }
}

Wave combine(std::span<const std::complex<double>> factors, const Wave* waves) {
  Wave result;
  for (int lane = 0; lane < lane_count; lane += vector_width) {
    Complex sum = zero();
    for (std::size_t k = 0; k < factors.size(); ++k) {
      const Complex factor{hn::Set(Tag(), factors[k].real()), hn::Set(Tag(), factors[k].imag())};
      sum = multiply_add(factor, load(waves[k], lane), sum);
    }
    store(sum, result, lane);
  }
  return result;
}

Lanes normalise(std::span<Wave> values) {
  Lanes lengths{};
  for (int lane = 0; lane < lane_count; lane += vector_width) {
    Complex sum = zero();
    for (const Wave& wave : values) {
      const auto [re, im] = load(wave, lane);
      sum = {hn::MulAdd(re, re, sum.re), hn::MulAdd(im, im, sum.im)};
    }
    const auto length = hn::Sqrt(hn::Add(sum.re, sum.im));
    const auto scale = hn::IfThenZeroElse(hn::Eq(length, hn::Zero(Tag())), hn::Div(hn::Set(Tag(), 1), length));
    hn::StoreU(length, Tag(), &lengths[lane]);
    for (Wave& wave : values) {
      const auto [re, im] = load(wave, lane);
      store({hn::Mul(scale, re), hn::Mul(scale, im)}, wave, lane);
    }
  }
  return lengths;
}

// The size is a multiple of 4, since a set has the 2^d aliases of each of its modes.
void square(int size, const Wave* matrix, Wave* result) {
  constexpr int block = 4;
  for (int lane = 0; lane < lane_count; lane += vector_width) {
    for (int i = 0; i < size; ++i) {
      for (int j = 0; j < size; j += block) {
        std::array sums{zero(), zero(), zero(), zero()};
        for (int k = 0; k < size; ++k) {
          const Complex left = load(matrix[i * size + k], lane);
          for (int b = 0; b < block; ++b) sums[b] = multiply_add(left, load(matrix[k * size + j + b], lane), sums[b]);
        }
        for (int b = 0; b < block; ++b) store(sums[b], result[i * size + j + b], lane);
      }
    }
  }
}

const WaveKernels& kernels() {
  static constexpr WaveKernels all{project, combine, normalise, square};
  return all;
}

}  // namespace
}  // namespace hangfem::lfa::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace hangfem::lfa {

HWY_EXPORT(kernels);

const WaveKernels& wave_kernels() { return HWY_DYNAMIC_DISPATCH(kernels)(); }

}  // namespace hangfem::lfa
#endif
