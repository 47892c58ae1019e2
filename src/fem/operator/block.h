#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "base/reals.h"
#include "fem/element/lattice.h"
#include "fem/kernels/stiffness_kernels.h"

namespace hangfem {

/// The matrices of one batch's regions, which are blocks of [[[A]]], in the form that one of the kernels takes.
class Block {
 public:
  /// The layout of the values, whose last index is always the lane.
  enum class Kind : std::uint8_t {
    uniform,        ///< [component][component][term], for all cells of a region
    box,            ///< the same with a diagonal metric, on tensor-product elements above degree 1
    points,         ///< [cell][point][term]
    shared_points,  ///< [point][term], for all cells of a region
    stored          ///< [term][component][component][entry of the lattice's Pattern]; a second term is the transpose
  };

  /// The law says what the terms at points are.
  Block(const Lattice& lattice, int components, Kind kind, int terms, Array<double> values, Law law = Law::diffusion);

  [[nodiscard]] const Lattice& lattice() const { return *lattice_; }
  [[nodiscard]] Kind kind() const { return kind_; }
  [[nodiscard]] int terms() const { return terms_; }
  [[nodiscard]] const Reals& values() const { return values_; }
  /// Whether cells that are translates of each other have the same matrix.
  [[nodiscard]] bool repeats() const { return kind_ != Kind::points && kind_ != Kind::stored; }

  /// The buffers are [component][node][lane], with room for one more component in `out` if there are several. `in` is
  /// spoilt.
  template <class Real>
  void multiply(Real* in, Real* out) const;
  /// Those that `multiply` does for each region in use.
  [[nodiscard]] double multiply_adds() const;

  /// Sets `buffer`, [node][lane], to the diagonal of one component.
  void diagonal(int component, double* buffer) const;
  /// Sets `matrices` to those of a cell, [lane][component][node][component][node]. Stored entries are split evenly
  /// between the cells that share them.
  void cell_matrices(int cell, std::vector<double>& matrices) const;

 private:
  [[nodiscard]] std::size_t pair_size() const;
  /// Where the values for the entries above the diagonal of a pair of components begin.
  [[nodiscard]] std::size_t mirror_of(int i, int j) const;
  void add_point_diagonal(int component, double* buffer) const;
  void probe_cell(int cell, std::vector<double>& matrices) const;

  const Lattice* lattice_;
  int components_;
  Kind kind_;
  int terms_;
  Reals values_;
  Law law_;
};

/// Sums the matrices of cells into a stored block.
class BlockAssembler {
 public:
  BlockAssembler(const Lattice& lattice, int components);

  /// `matrix` is [component][node][component][node], and symmetric.
  void add(int lane, int cell, const double* matrix);
  [[nodiscard]] Block finish() &&;

 private:
  const Lattice* lattice_;
  int components_;
  const struct Pattern* pattern_;
  Array<double> values_;
};

}  // namespace hangfem
