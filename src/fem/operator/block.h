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
  /// The law says what the terms at points are.
  Block(const Lattice& lattice, int components, Layout layout, int terms, Array<double> values,
        Law law = Law::diffusion);

  [[nodiscard]] const Lattice& lattice() const { return *lattice_; }
  [[nodiscard]] Layout layout() const { return layout_; }
  [[nodiscard]] int terms() const { return terms_; }
  [[nodiscard]] const Reals& values() const { return values_; }
  /// Those that `multiply` reads in that precision.
  template <class Real>
  [[nodiscard]] std::span<const Real> values_read() const {
    if constexpr (std::is_same_v<Real, float>) {
      if (!simpler_.empty()) return simpler_;
    }
    return values_.all<Real>();
  }
  /// Gives it simpler values for single precision, which only a preconditioner uses. In the uniform layout a factor for
  /// each cell follows them.
  void simplify(Layout layout, std::span<const double> values);
  /// Whether cells that are translates of each other have the same matrix.
  [[nodiscard]] bool repeats() const { return layout_ != Layout::points && layout_ != Layout::stored && !is_formed(); }
  /// An affine block in the uniform layout.
  [[nodiscard]] Block as_uniform() const;

  /// The buffers are [component][node][lane], with room for one more component in `out` if there are several. `in` is
  /// spoilt.
  template <class Real>
  void multiply(Real* in, Real* out) const;
  /// Those that `multiply` does for each region in use, in single or in double precision.
  [[nodiscard]] double multiply_adds(bool is_single) const;

  /// Sets `buffer`, [component][node][lane], to the diagonal.
  void diagonal(double* buffer) const;
  /// Sets `matrices` to those of a cell, [lane][component][node][component][node]. Stored entries are split evenly
  /// between the cells that share them.
  void cell_matrices(int cell, std::vector<double>& matrices) const;
  /// Their parts that couple each component with itself, as [component][node][node][lane].
  void own_matrices(int cell, double* entries) const;

 private:
  enum class Method : std::uint8_t { cells, scaled_matrices, box, points, matrices };
  struct Choice {
    Method method{};
    Layout layout{};
    int terms = 0;
  };

  [[nodiscard]] Choice choice(bool is_single) const;
  template <class Real>
  void multiply_by_pairs(KernelData<Real> data, Real* in, Real* out) const;
  [[nodiscard]] std::size_t pair_size() const;
  /// Where the values for the entries above the diagonal of a pair of components begin.
  [[nodiscard]] std::size_t mirror_of(int i, int j) const;
  [[nodiscard]] bool has_points() const {
    return layout_ == Layout::points || layout_ == Layout::shared_points || is_formed();
  }
  [[nodiscard]] bool is_formed() const { return layout_ == Layout::mapped || layout_ == Layout::scaled; }
  /// [point][term] of a cell, if it has points. Valid until the next call.
  [[nodiscard]] const double* point_terms(int cell) const;
  /// Those of them that couple a component with itself, and their count at a point. Likewise valid.
  [[nodiscard]] std::pair<const double*, int> own_point_terms(const double* terms, int component) const;
  /// Sets `terms`, [all terms], to those that couple two components in a region that has no points and is not stored.
  void pair_terms(int i, int j, double* terms) const;
  /// The same as a cell's entries, [node][node], also if they are stored.
  void pair_matrix(int cell, int i, int j, double* entries) const;
  void add_point_diagonal(double* buffer) const;
  void probe_cell(int cell, std::vector<double>& matrices) const;

  const Lattice* lattice_;
  int components_;
  Layout layout_;
  int terms_;
  Reals values_;
  Law law_;
  Array<float> simpler_;
  Layout simpler_layout_ = layout_;
};

/// Whether the point kernel needs fewer operations for an affine block than matrices do, which it must form first.
bool prefers_points(const Lattice& lattice, int components, Law law);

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
