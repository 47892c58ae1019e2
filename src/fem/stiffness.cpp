#include "fem/stiffness.h"

#include <Eigen/Core>
#include <algorithm>

#include "fem/lane_kernels.h"
#include "fem/quadrature.h"
#include "fem/stiffness_kernels.h"
#include "fem/stiffness_tables.h"

namespace hangfem {
namespace {

constexpr std::size_t width = batch_width;

// Writes scale·|det J|·J⁻¹J⁻ᵀ as [term][lane].
void write_metric(const Frame& jacobian, int dimension, double scale, double* lane) {
  const Frame inverse = dual(jacobian);
  scale *= std::abs(determinant(jacobian));
  for (int a = 0; a < dimension; ++a) {
    for (int b = 0; b <= a; ++b) lane[term_of(a, b) * width] = scale * dot(inverse[a], inverse[b]);
  }
}

// Evaluates the coefficient, and keeps track of its least and greatest value.
struct Sampler {
  const Formula& formula;
  std::pair<double, double>& range;

  double operator()(const Vec3& position) const {
    const double value = formula.positive_at(position);
    range = {std::min(range.first, value), std::max(range.second, value)};
    return value;
  }
};

// The coefficient's value, if it has the same at all quadrature points of a region.
std::optional<double> uniform_value(const CoarseMesh& mesh, const Batch& batch, int lane, const Sampler& coefficient) {
  std::optional<double> first;
  const Tabulation& rule = tabulation(batch.lattice->element());
  for (int cell = 0; cell < batch.lattice->cell_count(); ++cell) {
    const CellMap map = mesh.map(batch.lattice->cell(cell, batch.roots[lane]));
    for (const QuadraturePoint& point : rule.points) {
      const double value = coefficient(map.position(point.xi));
      if (coefficient.formula.constant()) return value;
      if (first && value != *first) return std::nullopt;
      first = value;
    }
  }
  return first;
}

std::optional<Array<double>> uniform_metric(const CoarseMesh& mesh, const Batch& batch, const Sampler& coefficient) {
  if (!batch.affine) return std::nullopt;
  Array<double> metric(term_count(mesh.dimension()) * width);
  for (int lane = 0; lane < batch.lanes(); ++lane) {
    const std::optional<double> value = uniform_value(mesh, batch, lane, coefficient);
    if (!value) return std::nullopt;
    const double shrinking = std::ldexp(1.0, -batch.lattice->depth() * (mesh.dimension() - 2));
    write_metric(mesh.map(batch.roots[lane]).jacobian({}), mesh.dimension(), *value * shrinking, &metric[lane]);
  }
  return metric;
}

Array<double> varying_metric(const CoarseMesh& mesh, const Batch& batch, const Sampler& coefficient) {
  const std::vector<QuadraturePoint>& points = tabulation(batch.lattice->element()).points;
  const std::size_t point_size = term_count(mesh.dimension()) * width;
  Array<double> metric(batch.lattice->cell_count() * points.size() * point_size);
  for (int cell = 0; cell < batch.lattice->cell_count(); ++cell) {
    for (int lane = 0; lane < batch.lanes(); ++lane) {
      const CellMap map = mesh.map(batch.lattice->cell(cell, batch.roots[lane]));
      for (std::size_t q = 0; q < points.size(); ++q) {
        const auto& [xi, weight] = points[q];
        write_metric(map.jacobian(xi), mesh.dimension(), weight * coefficient(map.position(xi)),
                     &metric[(cell * points.size() + q) * point_size + lane]);
      }
    }
  }
  return metric;
}

using Lanes = Eigen::Map<Eigen::Array<double, width, 1>>;
using ConstLanes = Eigen::Map<const Eigen::Array<double, width, 1>>;

void add_uniform_diagonal(const Lattice& lattice, const double* metric, double* buffer) {
  const int terms = term_count(lattice.element().dimension());
  const int n = lattice.element().node_count();
  const auto* matrices = element_tables(lattice.element()).matrices.as<double>();
  for (const auto& [first, count] : lattice.translates()) {
    const std::array<int, 6> term = region_terms(lattice.cell(first).axes);
    for (int i = 0; i < n; ++i) {
      Lanes::PlainObject entry = Lanes::PlainObject::Zero();
      for (int m = 0; m < terms; ++m) entry += matrices[(i * n + i) * terms + m] * ConstLanes(metric + term[m] * width);
      for (int cell = first; cell < first + count; ++cell) Lanes(buffer + lattice.cell_nodes(cell)[i] * width) += entry;
    }
  }
}

void add_varying_diagonal(const Lattice& lattice, const double* metric, double* buffer) {
  const int dimension = lattice.element().dimension();
  const Tabulation& rule = tabulation(lattice.element());
  const auto rows = static_cast<Eigen::Index>(rule.points.size()) * term_count(dimension);
  Eigen::MatrixXd products = Eigen::MatrixXd::Zero(rows, lattice.element().node_count());
  for (Eigen::Index i = 0; i < products.cols(); ++i) {
    for (Eigen::Index q = 0; q < std::ssize(rule.points); ++q) {
      for (int a = 0; a < dimension * dimension; ++a) {
        const Vec3& gradient = rule.gradients[q][i];
        products(q * term_count(dimension) + term_of(a / dimension, a % dimension), i) +=
            gradient[a / dimension] * gradient[a % dimension];
      }
    }
  }
  Eigen::MatrixXd entries;
  for (int cell = 0; cell < lattice.cell_count(); ++cell) {
    entries.noalias() = Eigen::MatrixXd::Map(metric + cell * rows * width, width, rows) * products;
    for (Eigen::Index i = 0; i < entries.cols(); ++i) {
      Lanes(buffer + lattice.cell_nodes(cell)[i] * width) += entries.col(i).array();
    }
  }
}

void uniform_matrix(const Lattice& lattice, int cell, const double* lane, std::vector<double>& matrix) {
  const int terms = term_count(lattice.element().dimension());
  const std::array<int, 6> term = region_terms(lattice.cell(cell).axes);
  const auto* tables = element_tables(lattice.element()).matrices.as<double>();
  for (double& entry : matrix) {
    entry = 0;
    for (int m = 0; m < terms; ++m) entry += *tables++ * lane[term[m] * width];
  }
}

void varying_matrix(const Lattice& lattice, int cell, const double* lane, std::vector<double>& matrix) {
  const ElementTables& tables = element_tables(lattice.element());
  const Eigen::Index dimension = lattice.element().dimension();
  const Eigen::Index n = lattice.element().node_count();
  const std::size_t point_size = term_count(lattice.element().dimension()) * width;
  lane += cell * point_size * tables.point_count;
  Eigen::MatrixXd gradients(tables.point_count * dimension, n);
  Eigen::MatrixXd fluxes = Eigen::MatrixXd::Zero(gradients.rows(), n);
  for (Eigen::Index q = 0; q < tables.point_count; ++q, lane += point_size) {
    gradients.middleRows(q * dimension, dimension) =
        Eigen::MatrixXd::Map(tables.gradients.as<double>() + q * n * dimension, dimension, n);
    for (int a = 0; a < dimension; ++a) {
      for (int b = 0; b < dimension; ++b) {
        fluxes.row(q * dimension + a) += lane[term_of(a, b) * width] * gradients.row(q * dimension + b);
      }
    }
  }
  Eigen::MatrixXd::Map(matrix.data(), n, n).noalias() = gradients.transpose() * fluxes;
}

}  // namespace

Stiffness::Stiffness(const Nodes& nodes, const Formula& coefficient) : nodes_(&nodes) {
  const Sampler sampler{coefficient, coefficient_range_};
  for (const Batch& batch : nodes.batches()) {
    std::optional<Array<double>> uniform = uniform_metric(nodes.mesh(), batch, sampler);
    metrics_.push_back(
        {uniform.has_value(), Reals(uniform ? std::move(*uniform) : varying_metric(nodes.mesh(), batch, sampler))});
  }
}

template <class Real>
void Stiffness::apply(const Real* interior, const Real* skeleton, const Update<Real>& update,
                      Real* skeleton_sum) const {
  const LaneKernels<Real>& move = lane_kernels<Real>();
  const StiffnessKernels<Real>& kernels = stiffness_kernels<Real>();
  for (std::size_t b = 0; b < metrics_.size(); ++b) {
    const Batch& batch = nodes_->batches()[b];
    const Lattice& lattice = *batch.lattice;
    // In smaller regions, forming the stencils costs more than they save.
    const bool has_stencil = lattice.element().degree() == 1 && lattice.depth() >= 2;
    const auto kernel = !metrics_[b].uniform ? kernels.quadrature : has_stencil ? kernels.stencil : kernels.dense;

    const auto [in, out] = batch_buffers<Real>(lattice.node_count());
    move.load_interior(lattice.interior_runs(), batch.lanes(), interior + batch.first_interior, in);
    move.gather(lattice.boundary_nodes(), batch.lanes(), batch.skeleton.data(), skeleton, in);
    kernel(lattice, metrics_[b].values.as<Real>(), in, out);
    move.scatter_add(lattice.boundary_nodes(), batch.lanes(), batch.skeleton.data(), out, skeleton_sum);
    move.update_interior(lattice.interior_runs(), batch.lanes(), out, update, batch.first_interior);
  }
}

template void Stiffness::apply(const float*, const float*, const Update<float>&, float*) const;
template void Stiffness::apply(const double*, const double*, const Update<double>&, double*) const;

std::vector<double> Stiffness::multiply(std::span<const double> u) const {
  const int interior = nodes_->interior_count();
  std::vector<double> product(u.size());
  apply<double>(u.data(), u.data() + interior, {.y = product.data()}, product.data() + interior);
  return product;
}

std::vector<double> Stiffness::diagonal() const {
  const LaneKernels<double>& move = lane_kernels<double>();
  std::vector<double> result(nodes_->count());
  for (std::size_t b = 0; b < metrics_.size(); ++b) {
    const Batch& batch = nodes_->batches()[b];
    const Lattice& lattice = *batch.lattice;
    double* buffer = batch_buffers<double>(lattice.node_count()).second;
    std::fill_n(buffer, lattice.node_count() * width, 0.0);
    (metrics_[b].uniform ? add_uniform_diagonal : add_varying_diagonal)(lattice, metrics_[b].values.as<double>(),
                                                                        buffer);
    move.scatter_add(lattice.boundary_nodes(), batch.lanes(), batch.skeleton.data(), buffer,
                     result.data() + nodes_->interior_count());
    move.update_interior(lattice.interior_runs(), batch.lanes(), buffer, {.y = result.data()}, batch.first_interior);
  }
  return result;
}

void Stiffness::cell_matrix(const Batch& batch, const Metric& metric, int lane, int cell, std::vector<double>& matrix) {
  const std::size_t n = batch.lattice->element().node_count();
  matrix.resize(n * n);
  (metric.uniform ? uniform_matrix : varying_matrix)(*batch.lattice, cell, metric.values.as<double>() + lane, matrix);
}

void Stiffness::for_each_cell_matrix(int lowest, const CellVisitor& visit) const {
  std::vector<int> numbers;
  std::vector<double> matrix;
  for (std::size_t b = 0; b < metrics_.size(); ++b) {
    const Batch& batch = nodes_->batches()[b];
    const std::vector<int>& boundary = batch.lattice->boundary_nodes();
    for (int lane = 0; lane < batch.lanes(); ++lane) {
      // A region's highest number is on its boundary.
      const auto wanted = [&](int node) { return nodes_->number(batch, lane, node) >= lowest; };
      if (std::none_of(boundary.begin(), boundary.end(), wanted)) continue;
      for (const auto& [first, count] : batch.lattice->translates()) {
        bool reusable = false;
        for (int cell = first; cell < first + count; ++cell) {
          nodes_->cell_numbers(batch, lane, cell, numbers);
          if (*std::max_element(numbers.begin(), numbers.end()) < lowest) continue;
          if (!reusable) cell_matrix(batch, metrics_[b], lane, cell, matrix);
          reusable = metrics_[b].uniform;
          visit(numbers, matrix);
        }
      }
    }
  }
}

}  // namespace hangfem
