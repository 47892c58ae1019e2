#include "fem/operator/block.h"

#include <algorithm>
#include <cmath>

#include "base/cached.h"
#include "fem/kernels/geometry_kernels.h"
#include "fem/kernels/lane_kernels.h"
#include "fem/kernels/lanes.h"
#include "fem/kernels/stiffness_kernels.h"
#include "fem/kernels/stiffness_tables.h"

namespace hangfem {
namespace {

constexpr std::size_t width = batch_width;

// The terms of stiffness_tables.h that couple test component i with component j, from those of elasticity at a point.
void elastic_terms(int dimension, int i, int j, const double* point, double* terms) {
  const auto inverse = [&](int a, int k) { return at(point, a * dimension + k); };
  const auto ratio = at(point, all_terms(dimension) - 1);
  for (int b = 0; b < dimension; ++b) {
    for (int a = 0; a <= b; ++a) {
      Lanes::MapType term = at(terms, term_of(a, b));
      if (i == j) {
        term =
            (1 + ratio) * inverse(a, i) * inverse(b, i) + inverse(a, 0) * inverse(b, 0) + inverse(a, 1) * inverse(b, 1);
        if (dimension == 3) term += inverse(a, 2) * inverse(b, 2);
        continue;
      }
      const Lanes straight = inverse(a, i) * inverse(b, j);
      const Lanes crossed = inverse(a, j) * inverse(b, i);
      term = (1 + ratio) * (straight + crossed) / 2;
      if (a < b) at(terms, skew_term_of(dimension, a, b)) = (ratio - 1) * (straight - crossed) / 2;
    }
  }
}

// The same for one component with itself around an axis, as the terms of a general law.
void terms_with_hoop(int component, const double* point, double* terms) {
  std::array<Lanes, term_count(2)> metric;
  elastic_terms(2, component, component, point, metric[0].data());
  const Lanes ratio = at(point, all_terms(2) - 1);
  const Lanes hoop = at(point, all_terms(2)) * (component == 0 ? 1 : 0);
  for (int a = 0; a < 2; ++a) {
    for (int b = 0; b < 2; ++b) at(terms, 3 * a + b) = metric[term_of(a, b)];
    at(terms, 3 * a + 2) = at(terms, 6 + a) = ratio * hoop * at(point, 2 * a);
  }
  at(terms, 8) = (2 + ratio) * hoop.square();
}

// The terms that couple one component with itself, from those of a point.
void own_terms(Law law, int slots, int dimension, int components, int component, const double* point, double* terms) {
  if (law == Law::elasticity && slots > dimension) return terms_with_hoop(component, point, terms);
  if (law == Law::elasticity) return elastic_terms(dimension, component, component, point, terms);
  const int n = dimension + 1;
  for (int m = 0; m < n * n; ++m)
    at(terms, m) = at(point, (component * n + m / n) * components * n + component * n + m % n);
}

// In a lone cell, forming the stencils costs more than they save.
bool has_stencil(const Lattice& lattice) { return lattice.element().degree() == 1 && lattice.depth() > 0; }

// These two count the multiply-adds for a region.
double by_matrices(const Lattice& lattice, int components) {
  const Element& element = lattice.element();
  int neighbours = 0;
  for (int offset = 0; offset < box_size; ++offset) neighbours += in_stencil(element.shape(), offset) ? 1 : 0;
  return 1.0 * components * components *
         (has_stencil(lattice) ? lattice.node_count() * neighbours
                               : lattice.cell_count() * element.node_count() * element.node_count());
}

double by_points(const Lattice& lattice, int components, Law law, int terms, Layout layout, bool is_single) {
  const Element& element = lattice.element();
  const int d = element.dimension();
  const int slots = point_slots(law, terms, d);
  const bool by_axes = is_tensor_product(element) && layout != Layout::affine;
  const int points = kernel_tables(lattice, layout, slots, is_single).point_count;
  const bool by_vertices = is_quadratic_simplex(element) && slots == d;
  const double n = element.degree() + 1;  // A line is folded before its products, and again after them.
  const double to_points_and_back = by_axes       ? 4 * d * (std::ceil(n * n / 2) + 2 * std::floor(n / 2)) / n
                                    : by_vertices ? 2.0 * (d + 1) * (d + (d + 1.0) / points)
                                                  : 2 * slots * element.node_count();
  const double physics = std::array{d * d + slots - d, 2 * d * d * d + 2 * d, terms}[static_cast<int>(law)];
  return 1.0 * lattice.cell_count() * points * (components * to_points_and_back + physics);
}

// An addition counts half.
double by_cell_kernel(const Element& element, int components) {
  const int d = element.dimension();
  if (element.degree() == 1) return (1 << d) * d * (d + 1.75 + 1.25 * (d - 1));
  return (d + 1) * d * (3.0 * components + (components == 1 ? d : 2 * d * d + 2));
}

}  // namespace

bool prefers_points(const Lattice& lattice, int components, Law law) {
  return cached(std::pair(&lattice, components), [&] {
    const Element& element = lattice.element();
    const int terms = law == Law::diffusion ? term_count(element.dimension()) : all_terms(element.dimension());
    const double entries = has_stencil(lattice) ? stencil_tables(lattice, terms).weight_count
                                                : static_cast<double>(lattice.translates().size()) *
                                                      element.node_count() * element.node_count();
    return by_points(lattice, components, law, terms, Layout::affine, false) <
           by_matrices(lattice, components) + components * components * terms * entries;
  });
}

Block::Block(const Lattice& lattice, int components, Layout layout, int terms, Array<double> values, Law law)
    : lattice_(&lattice),
      components_(components),
      layout_(layout),
      terms_(terms),
      values_(std::move(values)),
      law_(law) {}

std::size_t Block::mirror_of(int i, int j) const {
  const int transposed = layout_ == Layout::stored ? terms_ - 1 : 0;
  return ((transposed * components_ + j) * components_ + i) * pair_size();
}

std::size_t Block::pair_size() const {
  return width * (layout_ == Layout::stored ? pattern(*lattice_).columns.size() : terms_);
}

Block::Choice Block::choice(bool is_single) const {
  const Layout layout = is_single ? simpler_layout_ : layout_;
  const int terms = layout == Layout::cell_means ? term_count(lattice_->element().dimension()) : terms_;
  Method method = layout_ == Layout::uniform || layout_ == Layout::stored ? Method::matrices : Method::points;
  if (layout_ == Layout::box) method = Method::box;
  if (layout == Layout::uniform && layout_ == Layout::scaled) method = Method::scaled_matrices;
  if (has_cell_kernel(lattice_->element(), law_, layout, terms)) method = Method::cells;
  return {method, layout, terms};
}

template <class Real>
void Block::multiply(Real* in, Real* out) const {
  const auto [method, layout, terms] = choice(std::is_same_v<Real, float>);
  KernelData<Real> data{values_read<Real>().data(), terms, components_, law_, layout};
  switch (method) {
    case Method::cells:
      return cell_kernels<Real>().multiply(*lattice_, data, in, out);
    case Method::scaled_matrices:
      data.factors = data.values + pair_size();
      return matrix_kernels<Real>().dense(*lattice_, data, in, out);
    case Method::box:
      return box_kernels<Real>().multiply(*lattice_, data, in, out);
    case Method::points:
      return point_kernels<Real>().multiply(*lattice_, data, in, out);
    case Method::matrices:
      return multiply_by_pairs(data, in, out);
  }
}

template <class Real>
void Block::multiply_by_pairs(KernelData<Real> data, Real* in, Real* out) const {
  const MatrixKernels<Real>& kernels = matrix_kernels<Real>();
  const Kernel<Real> kernel = layout_ == Layout::stored ? kernels.stored
                              : has_stencil(*lattice_)  ? kernels.stencil
                                                        : kernels.dense;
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

double Block::multiply_adds(bool is_single) const {
  const Element& element = lattice_->element();
  const int d = element.dimension();
  const double nodes = lattice_->node_count();
  const auto [method, layout, terms] = choice(is_single);
  if (method == Method::cells) return by_cell_kernel(element, components_) * lattice_->cell_count();
  if (method == Method::scaled_matrices) return 1.0 * lattice_->cell_count() * std::pow(element.node_count(), 2);
  if (method == Method::points) return by_points(*lattice_, components_, law_, terms, layout, is_single);
  if (layout == Layout::uniform) return by_matrices(*lattice_, components_);
  if (layout == Layout::stored)
    return components_ * components_ * (2 * static_cast<double>(pattern(*lattice_).columns.size()) - nodes);
  if (element.degree() == 1) return nodes * (d == 3 ? 12 : 6);
  const double n = element.degree() + 1;  // The sums that fold a line are left out.
  return nodes / (lattice_->size() + 1) * (1 << lattice_->depth()) * ((3 * d - 2) * std::ceil(n * n / 2) + (d + 1) * n);
}

void Block::simplify(Layout layout, std::span<const double> values) {
  simpler_layout_ = layout;
  simpler_.assign(values.begin(), values.end());
}

Block Block::as_uniform() const {
  if (components_ == 1)
    return {*lattice_, 1, Layout::uniform, terms_, {values_.as<double>(), values_.as<double>() + pair_size()}};
  Array<double> values(pair_size() * components_ * components_);
  for (int pair = 0; pair < components_ * components_; ++pair)
    pair_terms(pair / components_, pair % components_, &values[pair * pair_size()]);
  return {*lattice_, components_, Layout::uniform, terms_, std::move(values), law_};
}

void Block::pair_terms(int i, int j, double* terms) const {
  const int dimension = lattice_->element().dimension();
  std::fill_n(terms, all_terms(dimension) * width, 0.0);
  if (layout_ == Layout::affine && components_ > 1) return elastic_terms(dimension, i, j, values_.as<double>(), terms);
  std::copy_n(values_.as<double>() + (i * components_ + j) * pair_size(), pair_size(), terms);
}

const double* Block::point_terms(int cell) const {
  const PointTables& tables = point_tables(lattice_->element());
  if (!is_formed()) return values_.as<double>() + (repeats() ? 0 : cell * tables.point_count * pair_size());
  static const Scratch scratch;
  auto* terms = scratch.get<double>(tables.point_count * pair_size());
  geometry_kernels<double>().formed_terms(*lattice_, cell, {values_.as<double>(), terms_, components_, law_, layout_},
                                          tables.rule, terms);
  return terms;
}

void Block::diagonal(double* buffer) const {
  const std::size_t plane = lattice_->node_count() * width;
  std::fill_n(buffer, components_ * plane, 0.0);
  if (has_points()) return add_point_diagonal(buffer);
  const Element& element = lattice_->element();
  const std::size_t n = element.node_count();
  const LaneKernels<double>& kernels = lane_kernels<double>();
  for (int c = 0; c < components_; ++c, buffer += plane) {
    if (layout_ == Layout::stored) {
      const double* values = values_.as<double>() + pair_size() * c * (components_ + 1);
      const Pattern& entries = pattern(*lattice_);
      for (int row = 0; row < lattice_->node_count(); ++row) at(buffer, row) = at(values, entries.starts[row + 1] - 1);
      continue;
    }
    static const Scratch scratch;
    const std::size_t count = all_terms(element.dimension());
    auto* terms = scratch.get<double>((count + n) * width);
    double* entries = terms + count * width;
    pair_terms(c, c, terms);
    for (const auto& [first, cells] : lattice_->translates()) {
      kernels.multiply_dense(cell_diagonals(element, lattice_->cell(first).axes), n, terms, entries);
      for (int cell = first; cell < first + cells; ++cell)
        kernels.add_rows(lattice_->cell_nodes(cell), entries, buffer);
    }
  }
}

std::pair<const double*, int> Block::own_point_terms(const double* terms, int component) const {
  if (law_ == Law::diffusion) return {terms, terms_};
  const int d = lattice_->element().dimension();
  const std::size_t points = point_tables(lattice_->element()).point_count;
  const int slots = point_slots(law_, terms_, d);
  const int count = slots == d ? term_count(d) : general_terms(d);
  static const Scratch scratch;
  auto* own = scratch.get<double>(points * count * width);
  for (std::size_t q = 0; q < points; ++q)
    own_terms(law_, slots, d, components_, component, terms + q * terms_ * width, own + q * count * width);
  return {own, count};
}

void Block::add_point_diagonal(double* buffer) const {
  const std::size_t n = lattice_->element().node_count();
  Array<double> entries(components_ * n * width);
  for (int cell = 0; cell < lattice_->cell_count(); ++cell) {
    const double* terms = cell == 0 || !repeats() ? point_terms(cell) : nullptr;
    for (int c = 0; c < components_; ++c) {
      if (terms != nullptr) {
        const auto [own, count] = own_point_terms(terms, c);
        lane_kernels<double>().multiply_dense(diagonal_table(lattice_->element(), count), n, own,
                                              &entries[c * n * width]);
      }
      lane_kernels<double>().add_rows(lattice_->cell_nodes(cell), &entries[c * n * width],
                                      buffer + c * width * lattice_->node_count());
    }
  }
}

void Block::pair_matrix(int cell, int i, int j, double* entries) const {
  const Element& element = lattice_->element();
  const std::size_t n = element.node_count();
  if (layout_ != Layout::stored) {
    alignas(64) std::array<double, all_terms(3) * width> terms;  // NOLINT(*-member-init): filled at once
    pair_terms(i, j, terms.data());
    const std::span tables(cell_tables(element, lattice_->cell(cell).axes).as<double>(),
                           n * n * all_terms(element.dimension()));
    return lane_kernels<double>().multiply_dense(tables, n * n, terms.data(), entries);
  }
  const Pattern& places = pattern(*lattice_);
  const std::span<const int> nodes = lattice_->cell_nodes(cell);
  const double* values = values_.as<double>() + (i * components_ + j) * pair_size();
  const double* mirrored = values_.as<double>() + mirror_of(i, j);
  for (std::size_t k = 0; k < n * n; ++k) {
    const int entry = places.cell_entries[cell * n * n + k];
    at(entries, k) = at(nodes[k % n] <= nodes[k / n] ? values : mirrored, entry) * (1.0 / places.cell_counts[entry]);
  }
}

void Block::cell_matrices(int cell, std::vector<double>& matrices) const {
  const std::size_t n = lattice_->element().node_count();
  const std::size_t size = components_ * n;
  matrices.resize(width * size * size);
  if (has_points()) return probe_cell(cell, matrices);
  static const Scratch scratch;
  auto* entries = scratch.get<double>(n * n * width);
  for (int pair = 0; pair < components_ * components_; ++pair) {
    pair_matrix(cell, pair / components_, pair % components_, entries);
    for (std::size_t row = 0; row < width * n; ++row) {
      double* to =
          &matrices[((row / n * components_ + pair / components_) * n + row % n) * size + pair % components_ * n];
      for (std::size_t column = 0; column < n; ++column) to[column] = entries[(row % n * n + column) * width + row / n];
    }
  }
}

void Block::own_matrices(int cell, double* entries) const {
  const Element& element = lattice_->element();
  const std::size_t n = element.node_count();
  const bool is_skew = law_ != Law::diffusion && point_slots(law_, terms_, element.dimension()) > element.dimension();
  if (has_points() && (is_skew || n > 27)) {  // The triangle would be half of it, or a huge table.
    std::vector<double> whole;
    cell_matrices(cell, whole);
    const std::size_t size = components_ * n;
    for (std::size_t k = 0; k < size * n * width; ++k) {
      const std::size_t row = k / width / n;
      entries[k] = whole[(k % width * size + row) * size + row / n * n + k / width % n];
    }
    return;
  }
  const double* terms = has_points() ? point_terms(cell) : nullptr;
  static const Scratch scratch;
  auto* triangle = scratch.get<double>(n * (n + 1) / 2 * width);
  for (int c = 0; c < components_; ++c, entries += n * n * width) {
    if (terms == nullptr) {
      pair_matrix(cell, c, c, entries);
      continue;
    }
    const auto [own, count] = own_point_terms(terms, c);
    lane_kernels<double>().multiply_dense(triangle_table(element, count), n * (n + 1) / 2, own, triangle);
    for (std::size_t k = 0; k < n * n; ++k)
      at(entries, k) = at(triangle, term_of(static_cast<int>(k / n), static_cast<int>(k % n)));
  }
}

// Applies the kernel to each unit vector of a lone cell.
void Block::probe_cell(int cell, std::vector<double>& matrices) const {
  const Lattice& lone = hangfem::lattice(lattice_->element(), 0);
  const std::size_t size = static_cast<std::size_t>(components_) * lone.node_count();
  const KernelData<double> data{point_terms(cell), terms_, components_, law_};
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

Block BlockAssembler::finish() && { return {*lattice_, components_, Layout::stored, 1, std::move(values_)}; }

}  // namespace hangfem
