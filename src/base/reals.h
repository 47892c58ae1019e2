#pragma once

// Arrays for kernels that run in single and in double precision.

#include <array>
#include <cstddef>
#include <new>
#include <span>
#include <tuple>
#include <type_traits>
#include <utility>
#include <vector>

#include "base/memory.h"
#include "base/sparse_rows.h"

namespace hangfem {

/// Starts arrays on a cache line, so that no vector load straddles two.
template <class T>
struct CacheLineAllocator {
  using value_type = T;
  static constexpr std::align_val_t alignment{64};

  T* allocate(std::size_t count) {
    void* data = ::operator new(count * sizeof(T), alignment);
    prefer_huge_pages(data, count * sizeof(T));
    return static_cast<T*>(data);
  }
  void deallocate(T* data, std::size_t /*count*/) { ::operator delete(data, alignment); }
  bool operator==(const CacheLineAllocator&) const = default;
};

template <class Real>
using Array = std::vector<Real, CacheLineAllocator<Real>>;

/// The components at a node, padded to one short vector so that they move together.
template <class Real>
struct alignas(4 * sizeof(Real)) Quad : std::array<Real, 4> {
  Quad& operator+=(const Quad& other) {
    for (int c = 0; c < 4; ++c) (*this)[c] += other[c];
    return *this;
  }
  friend Quad operator*(Real factor, Quad quad) {
    for (Real& entry : quad) entry *= factor;
    return quad;
  }
};

/// The precision of a number or of a Quad.
template <class Value>
using RealOf = std::conditional_t<std::is_same_v<Value, float> || std::is_same_v<Value, Quad<float>>, float, double>;

/// Constant data, rounded to single precision when that is first asked for.
class Reals {
 public:
  Reals() = default;
  explicit Reals(Array<double> values) : doubles_(std::move(values)) {}

  /// Only before the first use.
  void push_back(double value) { doubles_.push_back(value); }
  void reserve(std::size_t count) { doubles_.reserve(count); }

  template <class Real>
  [[nodiscard]] const Real* as() const {
    if constexpr (std::is_same_v<Real, double>) {
      return doubles_.data();
    } else {
      if (floats_.empty()) floats_.assign(doubles_.begin(), doubles_.end());
      return floats_.data();
    }
  }

  template <class Real>
  [[nodiscard]] std::span<const Real> all() const {
    return {as<Real>(), doubles_.size()};
  }

 private:
  Array<double> doubles_;
  mutable Array<float> floats_;
};

/// Work space that is allocated once, in the precision that is used.
class Scratch {
 public:
  template <class Real>
  Real* get(std::size_t count) const {
    auto& array = std::get<Array<Real>>(arrays_);
    if (array.size() < count) array.resize(count);
    return array.data();
  }

 private:
  mutable std::tuple<Array<float>, Array<double>, Array<Quad<float>>, Array<Quad<double>>> arrays_;
};

/// A sparse matrix for kernels.
using Weights = SparseRows<int, Reals>;

template <class Visit>
void for_each_entry(const Weights& matrix, int row, const Visit& visit) {
  const auto* values = matrix.values.as<double>();
  for (int k = matrix.starts[row]; k < matrix.starts[row + 1]; ++k) visit(matrix.columns[k], values[k]);
}

}  // namespace hangfem
