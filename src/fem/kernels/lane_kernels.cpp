#include "fem/kernels/lane_kernels.h"

#include <algorithm>
#include <bit>
#include <cstring>

#include "base/vector_targets.h"
#include "fem/dofs/batch.h"

// Highway compiles this file once for each instruction set.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "fem/kernels/lane_kernels.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "fem/kernels/lanes_inl.h"

HWY_BEFORE_NAMESPACE();
namespace hangfem::HWY_NAMESPACE {
namespace {

// Calls work(offset in the buffer, offset among the interior values, count) on stretches that are dense in both.
template <class Work>
HWY_INLINE void for_each_stretch(std::span<const Lattice::Run> runs, int lanes, const Work& work) {
  std::ptrdiff_t offset = 0;
  for (const auto& [first, count] : runs) {
    if (lanes == width) {
      work(first * width, offset, count * width);
      offset += count * width;
    } else {
      for (int node = first; node < first + count; ++node, offset += lanes) work(node * width, offset, lanes);
    }
  }
}

// Calls work(vector type, offset) for whole vectors and then for the single entries that are left.
template <class Real, class Work>
HWY_INLINE void for_each_vector(std::ptrdiff_t count, const Work& work) {
  const Tag<Real> whole;
  const auto step = static_cast<std::ptrdiff_t>(hn::Lanes(whole));
  const std::ptrdiff_t in_vectors = count - count % step;
  for (std::ptrdiff_t i = 0; i < in_vectors; i += step) work(whole, i);
  for (std::ptrdiff_t i = in_vectors; i < count; ++i) work(hn::CappedTag<Real, 1>(), i);
}

template <class Real>
void load_interior(std::span<const Lattice::Run> runs, int lanes, const Real* values, Real* buffer) {
  for_each_stretch(runs, lanes, [&](std::ptrdiff_t to, std::ptrdiff_t from, std::ptrdiff_t count) HWY_ATTR {
    for_each_vector<Real>(count, [&](auto d, std::ptrdiff_t i)
                                     HWY_ATTR { hn::StoreU(hn::LoadU(d, values + from + i), d, buffer + to + i); });
  });
}

// Passes `loop` the function that gives the new y from (vector type, product, entry).
template <class Real, class Loop>
HWY_INLINE void with_formula(const Update<Real> u, const Loop& loop) {
  using Kind = typename Update<Real>::Kind;
  const auto residual = [=](auto d, auto p, std::ptrdiff_t i) HWY_ATTR { return hn::Sub(hn::LoadU(d, u.b + i), p); };
  const auto relaxed = [=](auto d, auto p, std::ptrdiff_t i) HWY_ATTR {
    const auto weight = hn::Mul(hn::Set(d, u.step), hn::LoadU(d, u.inverse_diagonal + i));
    return hn::MulAdd(weight, residual(d, p, i), hn::Mul(hn::Set(d, u.keep), hn::LoadU(d, u.x + i)));
  };
  if (u.kind == Kind::assign) {
    loop([](auto /*d*/, auto p, std::ptrdiff_t /*i*/) HWY_ATTR { return p; });
  } else if (u.kind == Kind::add) {
    loop([=](auto d, auto p, std::ptrdiff_t i) HWY_ATTR { return hn::Add(hn::LoadU(d, u.y + i), p); });
  } else if (u.kind == Kind::residual) {
    loop(residual);
  } else if (u.recall == 0) {
    loop(relaxed);
  } else {
    loop([=](auto d, auto p, std::ptrdiff_t i)
             HWY_ATTR { return hn::MulAdd(hn::Set(d, u.recall), hn::LoadU(d, u.y + i), relaxed(d, p, i)); });
  }
}

template <class Real, class Formula>
HWY_INLINE void store(const Formula& formula, const Real* product, std::ptrdiff_t count, Real* y,
                      std::ptrdiff_t first) {
  for_each_vector<Real>(count, [=](auto d, std::ptrdiff_t i) HWY_ATTR {
    hn::StoreU(formula(d, hn::LoadU(d, product + i), first + i), d, y + first + i);
  });
}

template <class Real>
void update_interior(std::span<const Lattice::Run> runs, int lanes, const Real* buffer, const Update<Real>& update,
                     int first) {
  with_formula(update, [=, y = update.y](const auto formula) HWY_ATTR {
    for_each_stretch(runs, lanes, [=](std::ptrdiff_t from, std::ptrdiff_t to, std::ptrdiff_t count) HWY_ATTR {
      store(formula, buffer + from, count, y, first + to);
    });
  });
}

template <class Real>
void update_range(const Real* product, int count, const Update<Real>& update, int first) {
  with_formula(update, [=, y = update.y](const auto formula) HWY_ATTR { store(formula, product, count, y, first); });
}

// Calls work(offset in the buffer, index) for a list of indices, [node][lane]. Scalar code beats the processor's gather
// and scatter. Loads are what limits it, so it takes two indices with one.
template <class Work>
HWY_INLINE void for_each_listed(std::span<const int> nodes, int lanes, const int* indices, const Work& work) {
  constexpr int first = std::endian::native == std::endian::little ? 0 : 1;
  for (const int node : nodes) {
    if (lanes == width) {
      __builtin_prefetch(indices + 32 * width);
      HWY_UNROLL(8)
      for (int lane = 0; lane < width; lane += 2) {
        std::uint64_t pair = 0;
        std::memcpy(&pair, indices + lane, sizeof pair);
        work(node * width + lane + first, static_cast<std::uint32_t>(pair));
        work(node * width + lane + 1 - first, pair >> 32U);
      }
    } else {
      for (int lane = 0; lane < lanes; ++lane) work(node * width + lane, indices[lane]);
    }
    indices += lanes;
  }
}

template <class Real>
void gather(std::span<const int> nodes, int lanes, const int* sources, const Real* values, Real* HWY_RESTRICT buffer) {
  for_each_listed(nodes, lanes, sources, [=](std::ptrdiff_t to, std::size_t i) HWY_ATTR { buffer[to] = values[i]; });
}

template <class Real>
void scatter_add(std::span<const int> nodes, int lanes, const int* targets, const Real* buffer, Real* values) {
  for_each_listed(nodes, lanes, targets,
                  [=](std::ptrdiff_t from, std::size_t i) HWY_ATTR { values[i] += buffer[from]; });
}

template <class Real>
void multiply(const Weights& matrix, const Real* in, Real* out) {
  const Real* weights = matrix.values.as<Real>();
  const int* starts = matrix.starts.data();
  const int* columns = matrix.columns.data();
  const Tag<Real> d;
  constexpr std::ptrdiff_t step = vector_width<Real>;
  for (int row = 0, rows = matrix.row_count(); row < rows; ++row) {
    Line<width / step, Real> sums = zeros<width / step, Real>();
    for (int k = starts[row]; k < starts[row + 1]; ++k) {
      const Real* values = in + columns[k] * width;
      for (int v = 0; v < width / step; ++v)
        sums[v] = hn::MulAdd(hn::Set(d, weights[k]), hn::Load(d, values + v * step), sums[v]);
    }
    for (int v = 0; v < width / step; ++v) hn::Store(sums[v], d, out + row * width + v * step);
  }
}

template <class Real>
void multiply_dense(std::span<const Real> matrix, std::size_t rows, const Real* in, Real* out) {
  const auto count = static_cast<std::ptrdiff_t>(rows);
  const Table<Real> table{matrix.data(), count, std::ssize(matrix) / count, std::ssize(matrix) / count, 1};
  const Tag<Real> d;
  constexpr std::ptrdiff_t step = vector_width<Real>;
  constexpr int side_by_side = step < width ? 2 : 1;
  for (std::ptrdiff_t lane = 0; lane < width; lane += side_by_side * step) {
    multiply_table<side_by_side>(
        table, [=](std::ptrdiff_t j, int c) HWY_ATTR { return hn::Load(d, in + j * width + lane + c * step); },
        [=](std::ptrdiff_t i, int c, Vector<Real> sum)
            HWY_ATTR { hn::Store(sum, d, out + i * width + lane + c * step); });
  }
}

template <class Real>
void add_rows(std::span<const int> targets, const Real* rows, Real* buffer) {
  for (const std::ptrdiff_t target : targets) {
    for (std::ptrdiff_t lane = 0; lane < width; lane += vector_width<Real>)
      add_to(buffer + target * width + lane, hn::Load(Tag<Real>(), rows + lane));
    rows += width;
  }
}

// From a list [node][lane][stride] to the planes of a buffer.
template <int components, int stride, class Real>
HWY_INLINE void deinterleave(std::span<const int> nodes, int lanes, const Real* list, std::ptrdiff_t plane,
                             Real* buffer) {
  const Tag<Real> d;
  for (const std::ptrdiff_t node : nodes) {
    Real* row = buffer + node * width;
    int lane = 0;
    for (; lane + vector_width<Real> <= lanes; lane += vector_width<Real>, list += stride * vector_width<Real>) {
      Line<4, Real> v = zeros<4, Real>();
      if constexpr (stride == 2) hn::LoadInterleaved2(d, list, v[0], v[1]);
      if constexpr (stride == 3) hn::LoadInterleaved3(d, list, v[0], v[1], v[2]);
      if constexpr (stride == 4) hn::LoadInterleaved4(d, list, v[0], v[1], v[2], v[3]);
      for (int c = 0; c < components; ++c) hn::Store(v[c], d, row + c * plane + lane);
    }
    for (; lane < lanes; ++lane, list += stride) {
      for (int c = 0; c < components; ++c) row[c * plane + lane] = list[c];
    }
  }
}

// The reverse. The list needs the room of full lanes.
template <int components, int stride, class Real>
HWY_INLINE void interleave(std::span<const int> nodes, int lanes, const Real* buffer, std::ptrdiff_t plane,
                           Real* list) {
  const Tag<Real> d;
  for (const std::ptrdiff_t node : nodes) {
    for (std::ptrdiff_t lane = 0; lane < lanes; lane += vector_width<Real>) {
      Line<4, Real> v = zeros<4, Real>();
      for (int c = 0; c < components; ++c) v[c] = hn::Load(d, buffer + c * plane + node * width + lane);
      if constexpr (stride == 2) hn::StoreInterleaved2(v[0], v[1], d, list + stride * lane);
      if constexpr (stride == 3) hn::StoreInterleaved3(v[0], v[1], v[2], d, list + stride * lane);
      if constexpr (stride == 4) hn::StoreInterleaved4(v[0], v[1], v[2], v[3], d, list + stride * lane);
    }
    list += stride * lanes;
  }
}

template <int components, class Real>
void load_components(const Batch& batch, const Real* x, const Quad<Real>* skeleton, Real* spare, Real* buffer) {
  const Lattice& lattice = *batch.lattice;
  const std::ptrdiff_t plane = lattice.node_count() * width;

  const hn::CappedTag<Real, 4> d;
  Real* next = spare;
  for (const int node : batch.skeleton) {
    for (std::size_t c = 0; c < 4; c += hn::Lanes(d)) hn::Store(hn::Load(d, &skeleton[node][c]), d, next + c);
    next += 4;
  }
  deinterleave<components, components>(lattice.interior_nodes(), batch.lanes(), x + components * batch.first_interior,
                                       plane, buffer);
  deinterleave<components, 4>(lattice.boundary_nodes(), batch.lanes(), spare, plane, buffer);
}

template <int components, class Real>
void store_components(const Batch& batch, const Real* buffer, Real* spare, const Update<Real>& update,
                      Quad<Real>* sums) {
  const Lattice& lattice = *batch.lattice;
  const std::ptrdiff_t plane = lattice.node_count() * width;
  Real* interior = spare + 4 * batch.skeleton.size();
  interleave<components, 4>(lattice.boundary_nodes(), batch.lanes(), buffer, plane, spare);
  interleave<components, components>(lattice.interior_nodes(), batch.lanes(), buffer, plane, interior);
  const hn::CappedTag<Real, 4> d;
  for (const int node : batch.skeleton) {
    Real* sum = sums[node].data();
    for (std::size_t c = 0; c < 4; c += hn::Lanes(d))
      hn::Store(hn::Add(hn::Load(d, sum + c), hn::Load(d, spare + c)), d, sum + c);
    spare += 4;
  }
  update_range(interior, components * lattice.interior_count() * batch.lanes(), update,
               components * batch.first_interior);
}

template <class Real>
constexpr LaneKernels<Real> kernels{load_interior<Real>,
                                    update_interior<Real>,
                                    update_range<Real>,
                                    gather<Real>,
                                    scatter_add<Real>,
                                    multiply<Real>,
                                    multiply_dense<Real>,
                                    add_rows<Real>,
                                    {load_components<2, Real>, load_components<3, Real>},
                                    {store_components<2, Real>, store_components<3, Real>}};

std::tuple<const LaneKernels<float>&, const LaneKernels<double>&> both_precisions() {
  return {kernels<float>, kernels<double>};
}

}  // namespace
}  // namespace hangfem::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
#include "fem/kernels/kernel_dispatch.h"

namespace hangfem {

HANGFEM_DISPATCH(LaneKernels, lane_kernels);

template <class Real>
std::pair<Real*, Real*> batch_buffers(int node_count) {
  constexpr std::size_t margin = std::size_t{2} * batch_width;
  const std::size_t size = static_cast<std::size_t>(node_count) * batch_width;
  static const Scratch scratch;  // All levels share it, so that it stays in the cache.
  Real* in = scratch.get<Real>(2 * (margin + size)) + margin;
  std::fill_n(in + size, margin, Real{0});
  return {in, in + size + margin};
}

template std::pair<float*, float*> batch_buffers(int);
template std::pair<double*, double*> batch_buffers(int);

}  // namespace hangfem
#endif
