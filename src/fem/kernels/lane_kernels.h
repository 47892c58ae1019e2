#pragma once

// Moves values between vectors and a batch's buffer, which is laid out [lattice node][batch_width].

#include <span>

#include "base/reals.h"
#include "fem/dofs/batch.h"
#include "fem/element/lattice.h"
#include "fem/kernels/update.h"

namespace hangfem {

template <class Real>
struct LaneKernels {
  /// Copies the interior nodes, [interior node][lanes], into the buffer.
  void (*load_interior)(std::span<const Lattice::Run> runs, int lanes, const Real* values, Real* buffer);
  /// Applies `update` to the entries from `first` on, with the buffer's interior nodes as the product.
  void (*update_interior)(std::span<const Lattice::Run> runs, int lanes, const Real* buffer, const Update<Real>& update,
                          int first);
  /// Applies `update` to `count` entries from `first` on.
  void (*update)(const Real* product, int count, const Update<Real>& update, int first);
  /// buffer[nodes[n]][lane] = values[sources[n][lane]]
  void (*gather)(std::span<const int> nodes, int lanes, const int* sources, const Real* values, Real* buffer);
  /// values[targets[n][lane]] += buffer[nodes[n]][lane]
  void (*scatter_add)(std::span<const int> nodes, int lanes, const int* targets, const Real* buffer, Real* values);
  /// Multiplies each lane of one buffer by the same sparse matrix, into another.
  void (*multiply)(const Weights& matrix, const Real* in, Real* out);
  /// The same with a dense matrix, [row][column].
  void (*multiply_dense)(std::span<const Real> matrix, std::size_t rows, const Real* in, Real* out);
  /// buffer[targets[i]] += rows[i]
  void (*add_rows)(std::span<const int> targets, const Real* rows, Real* buffer);

  // For 2 and for 3 components. Vectors are [node][component], and the buffer has a plane for each component. `spare`
  // has the room of four planes.
  std::array<void (*)(const Batch& batch, const Real* x, const Quad<Real>* skeleton, Real* spare, Real* buffer), 2>
      load_components;
  std::array<
      void (*)(const Batch& batch, const Real* buffer, Real* spare, const Update<Real>& update, Quad<Real>* sums), 2>
      store_components;
};

/// Those for the widest vectors that this processor has.
template <class Real>
const LaneKernels<Real>& lane_kernels();

/// The two buffers of a batch, for a kernel's input and output. The input may be read two nodes beyond either end.
template <class Real>
std::pair<Real*, Real*> batch_buffers(int node_count);

}  // namespace hangfem
