#include "fem/operator/block.h"

#include <algorithm>
#include <cmath>

#include "fem/kernels/lane_kernels.h"
#include "fem/kernels/lanes.h"
#include "fem/kernels/stiffness_kernels.h"
#include "fem/kernels/stiffness_tables.h"

namespace hangfem {
namespace {

constexpr std::size_t width = batch_width;

Lanes combined(const double* table, const double* terms, int count) {
  Lanes sum = Lanes::Zero();
  for (int m = 0; m < count; ++m) sum += table[m] * at(terms, m);
  return sum;
}

// The terms that couple one component with itself, from those of a point.
void own_terms(Law law, int dimension, int components, int component, const double* point, double* terms) {
  if (law == Law::general) {
    const int n = dimension + 1;
    for (int m = 0; m < n * n; ++m)
      at(terms, m) = at(point, (component * n + m / n) * components * n + component * n + m % n);
    return;
  }
  const auto inverse = [&](int a, int k) { return at(point, a * dimension + k); };
  for (int a = 0; a < dimension; ++a) {
    for (int b = 0; b <= a; ++b) {
      Lanes::MapType term = at(terms, term_of(a, b));
      term = (1 + at(point, all_terms(dimension) - 1)) * inverse(a, component) * inverse(b, component);
      for (int k = 0; k < dimension; ++k) term += inverse(a, k) * inverse(b, k);
    }
  }
}

}  // namespace

Block::Block(const Lattice& lattice, int components, Kind kind, int terms, Array<double> values, Law law)
    : lattice_(&lattice), components_(components), kind_(kind), terms_(terms), values_(std::move(values)), law_(law) {}

std::size_t Block::mirror_of(int i, int j) const {
  const int transposed = kind_ == Kind::stored ? terms_ - 1 : 0;
  return ((transposed * components_ + j) * components_ + i) * pair_size();
}

std::size_t Block::pair_size() const {
  return width * (kind_ == Kind::stored ? pattern(*lattice_).columns.size() : terms_);
}

template <class Real>
void Block::multiply(Real* in, Real* out) const {
  KernelData<Real> data{values_.as<Real>(), terms_, components_, law_, kind_ == Kind::shared_points};
  if (kind_ == Kind::box) return box_kernels<Real>().multiply(*lattice_, data, in, out);
  if (kind_ != Kind::uniform && kind_ != Kind::stored) return point_kernels<Real>().multiply(*lattice_, data, in, out);

  const MatrixKernels<Real>& kernels = matrix_kernels<Real>();
  // In a lone cell, forming the stencils costs more than they save.
  const bool has_stencil = lattice_->element().degree() == 1 && lattice_->depth() > 0;
  const Kernel<Real> kernel = kind_ == Kind::stored ? kernels.stored : has_stencil ? kernels.stencil : kernels.dense;
  const int plane = lattice_->node_count() * batch_width;
  Real* spare = out + components_ * plane;
  const std::size_t size = pair_size();
  for (int i = 0; i < components_; ++i) {
    for (int j = 0; j < components_; ++j, data.values += size) {
      data.mirrored = values_.as<Real>() + mirror_of(i, j);
      kernel(*lattice_, data, in + j * plane, j == 0 ? out + i * plane : spare);
      if (j > 0) lane_kernels<Real>().update(spare, plane, {.kind = Update<Real>::Kind::add, .y = out}, i * plane);
    }
  }
}

template void Block::multiply(float*, float*) const;
template void Block::multiply(double*, double*) const;

double Block::multiply_adds() const {
  const Element& element = lattice_->element();
  const int d = element.dimension();
  const double nodes = lattice_->node_count();
  const double cells = lattice_->cell_count();
  const double n = element.degree() + 1;  // along a line
  const double pairs = components_ * components_;
  if (kind_ == Kind::stored) return pairs * (2 * static_cast<double>(pattern(*lattice_).columns.size()) - nodes);
  if (kind_ == Kind::box) {  // without the sums that fold a line
    return nodes / (lattice_->size() + 1) * (1 << lattice_->depth()) *
           ((3 * d - 2) * std::ceil(n * n / 2) + (d + 1) * n);
  }
  if (kind_ != Kind::uniform) {
    const double to_points_and_back = is_tensor_product(element) ? 4 * d * n : 2 * (d + 1) * element.node_count();
    const double physics = std::array{d * d + 1, 2 * d * d * d + d * d + d, terms_}[static_cast<int>(law_)];
    return cells * point_tables(element).point_count * (components_ * to_points_and_back + physics);
  }
  if (element.degree() > 1 || lattice_->depth() == 0)
    return pairs * cells * element.node_count() * element.node_count();
  int neighbours = 0;
  for (int offset = 0; offset < box_size; ++offset) neighbours += in_stencil(element.shape(), offset) ? 1 : 0;
  return pairs * nodes * neighbours;
}

void Block::diagonal(int component, double* buffer) const {
  std::fill_n(buffer, lattice_->node_count() * width, 0.0);
  if (kind_ == Kind::points || kind_ == Kind::shared_points) return add_point_diagonal(component, buffer);
  const double* values = values_.as<double>() + pair_size() * component * (components_ + 1);
  if (kind_ == Kind::stored) {
    const Pattern& entries = pattern(*lattice_);
    for (int row = 0; row < lattice_->node_count(); ++row) at(buffer, row) = at(values, entries.starts[row + 1] - 1);
    return;
  }
  const Element& element = lattice_->element();
  const std::size_t n = element.node_count();
  for (const auto& [first, count] : lattice_->translates()) {
    const auto* tables = cell_tables(element, lattice_->cell(first).axes).as<double>();
    for (std::size_t i = 0; i < n; ++i) {
      const Lanes entry = combined(tables + (i * n + i) * all_terms(element.dimension()), values, terms_);
      for (int cell = first; cell < first + count; ++cell) at(buffer, lattice_->cell_nodes(cell)[i]) += entry;
    }
  }
}

void Block::add_point_diagonal(int component, double* buffer) const {
  const Element& element = lattice_->element();
  const std::size_t points = point_tables(element).point_count;
  const std::size_t n = element.node_count();
  const int d = element.dimension();
  const int count = std::array{terms_, term_count(d), general_terms(d)}[static_cast<int>(law_)];
  const bool are_own = law_ == Law::diffusion;
  const std::vector<double>& table = diagonal_table(element, count);
  Array<double> own(are_own ? 0 : points * count * width);
  Array<double> entries(n * width);
  for (int cell = 0; cell < lattice_->cell_count(); ++cell) {
    if (cell == 0 || !repeats()) {
      const double* terms = values_.as<double>() + cell * points * terms_ * width;
      for (std::size_t q = 0; q < points && !are_own; ++q) {
        own_terms(law_, d, components_, component, terms + q * terms_ * width, &own[q * count * width]);
      }
      lane_kernels<double>().multiply_dense(table, n, are_own ? terms : own.data(), entries.data());
    }
    for (std::size_t i = 0; i < n; ++i) at(buffer, lattice_->cell_nodes(cell)[i]) += at(entries.data(), i);
  }
}

void Block::cell_matrices(int cell, std::vector<double>& matrices) const {
  const Element& element = lattice_->element();
  const std::size_t n = element.node_count();
  const std::size_t size = components_ * n;
  matrices.resize(width * size * size);
  if (kind_ == Kind::points || kind_ == Kind::shared_points) return probe_cell(repeats() ? 0 : cell, matrices);
  const Pattern* entries = kind_ == Kind::stored ? &pattern(*lattice_) : nullptr;
  const double* tables = entries == nullptr ? cell_tables(element, lattice_->cell(cell).axes).as<double>() : nullptr;
  const std::span<const int> nodes = lattice_->cell_nodes(cell);
  const std::size_t stride = pair_size();
  for (int pair = 0; pair < components_ * components_; ++pair) {
    const double* values = values_.as<double>() + pair * stride;
    const double* mirrored = values_.as<double>() + mirror_of(pair / components_, pair % components_);
    double* corner = &matrices[pair / components_ * n * size + pair % components_ * n];
    for (std::size_t k = 0; k < n * n; ++k) {
      const int entry = entries != nullptr ? entries->cell_entries[cell * n * n + k] : 0;
      const Lanes lanes =
          entries != nullptr ? at(nodes[k % n] <= nodes[k / n] ? values : mirrored, entry) / entries->cell_counts[entry]
                             : combined(tables + k * all_terms(element.dimension()), values, terms_);
      for (int lane = 0; lane < batch_width; ++lane) corner[(lane * size + k / n) * size + k % n] = lanes[lane];
    }
  }
}

// Applies the kernel to each unit vector of a lone cell.
void Block::probe_cell(int cell, std::vector<double>& matrices) const {
  const Lattice& lone = hangfem::lattice(lattice_->element(), 0);
  const std::size_t size = static_cast<std::size_t>(components_) * lone.node_count();
  const KernelData<double> data{values_.as<double>() + cell * pair_size() * point_tables(lone.element()).point_count,
                                terms_, components_, law_};
  const auto [in, out] = batch_buffers<double>(static_cast<int>(size));
  const Kernel<double> kernel = point_kernels<double>().multiply;
  // A product is a column. Where symmetry allows, it is written as a row, which is faster.
  const auto [across, along] = law_ == Law::general ? std::pair<std::size_t, std::size_t>(1, size)
                                                    : std::pair<std::size_t, std::size_t>(size, 1);
  std::fill_n(in, size * width, 0.0);
  for (std::size_t unit = 0; unit < size; ++unit) {
    at(in, unit) = 1;
    kernel(lone, data, in, out);
    at(in, unit) = 0;
    for (std::size_t lane = 0; lane < width; ++lane) {
      for (std::size_t j = 0; j < size; ++j)
        matrices[lane * size * size + unit * across + j * along] = out[j * width + lane];
    }
  }
}

BlockAssembler::BlockAssembler(const Lattice& lattice, int components)
    : lattice_(&lattice),
      components_(components),
      pattern_(&pattern(lattice)),
      values_(pattern_->columns.size() * width * components * components) {}

void BlockAssembler::add(int lane, int cell, const double* matrix) {
  const std::span<const int> nodes = lattice_->cell_nodes(cell);
  const std::size_t n = nodes.size();
  const std::size_t pair_size = pattern_->columns.size() * width;
  for (int i = 0; i < components_; ++i) {
    for (std::size_t row = 0; row < n; ++row) {
      const std::span<const int> entries = std::span(pattern_->cell_entries).subspan((cell * n + row) * n, n);
      for (int j = 0; j < components_; ++j) {
        double* values = &values_[(i * components_ + j) * pair_size + lane];
        for (std::size_t column = 0; column < n; ++column, ++matrix) {
          if (nodes[column] <= nodes[row]) values[entries[column] * width] += *matrix;
        }
      }
    }
  }
}

Block BlockAssembler::finish() && { return {*lattice_, components_, Block::Kind::stored, 1, std::move(values_)}; }

}  // namespace hangfem
