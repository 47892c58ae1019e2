#include "physics/flow_cells.h"

#include <algorithm>
#include <numeric>

namespace hangfem {
namespace {

// What multiplies a test function, and what multiplies its gradient.
struct Integrand {
  double source = 0;
  Vec3 flux{};
};

}  // namespace

FlowCoefficients FlowCoefficients::of(const Flow& flow, double factor) {
  return {factor * flow.viscosity, flow.heat ? factor * flow.heat->diffusivity : 0, flow.form};
}

CellEquations::CellEquations(const MixedSpace& space, const MixedFunction& u, const FlowCoefficients& coefficients)
    : space_(&space),
      u_(&u),
      coefficients_(coefficients),
      dimension_(space.mesh().dimension()),
      has_heat_(space.field_count() > temperature_field) {}

void CellEquations::move_to(int cell) {
  const Cell& leaf = space_->cells()[cell];
  if (!shapes_.contains(leaf.shape)) {
    int degree = 0;
    for (const FieldBasis& field : space_->bases()) degree = std::max(degree, field.basis.degree);
    shapes_.try_emplace(leaf.shape, leaf.shape, space_->bases(), tabulation(element(leaf.shape, {degree}), 1).points);
  }
  cell_ = &shapes_.at(leaf.shape);
  cell_->move_to(space_->mesh(), leaf);
  for (int component = 0; component < std::ssize(*u_); ++component) {
    const std::span<const int> nodes = space_->cell_nodes(field_of(component), cell);
    offsets_[component + 1] = offsets_[component] + static_cast<int>(nodes.size());
    evaluate(field_of(component), component, nodes);
  }
}

void CellEquations::evaluate(int field, int component, std::span<const int> nodes) {
  const ShapeFunctions& functions = (*cell_)[field];
  at_nodes_.resize(nodes.size());
  std::ranges::transform(nodes, at_nodes_.begin(), [&](int node) { return (*u_)[component][node]; });
  const auto sum = [&](const double* row) {
    return std::transform_reduce(at_nodes_.begin(), at_nodes_.end(), row, 0.0);
  };
  values_[component].resize(cell_->point_count());
  gradients_[component].resize(cell_->point_count());
  for (int q = 0; q < cell_->point_count(); ++q) {
    values_[component][q] = sum(functions.values[q]);
    for (int a = 0; a < dimension_ && field != pressure_field; ++a) {
      gradients_[component][q][a] = sum(functions.derivatives[a][q]);
    }
  }
}

Vec3 CellEquations::velocity_at(int point) const {
  return {values_[0][point], values_[1][point], dimension_ == 3 ? values_[2][point] : 0};
}

// Elements of equal order are not stable. Nor is a tetrahedron in a corner, which can have all its velocity nodes on
// walls: no velocity feels the pressure at its tip.
bool CellEquations::unstable(int cell) const {
  const FieldBasis& pressure = space_->field(pressure_field).basis;
  const auto on_wall = [&](int node) { return space_->shares(velocity_field, node).empty(); };
  return pressure == space_->field(velocity_field).basis ||
         (pressure.continuous && std::ranges::all_of(space_->cell_nodes(velocity_field, cell), on_wall));
}

// −α (h²/ν) ∫ ∇p·∇q, the stabilisation of Brezzi and Pitkäranta, which lets such a pressure follow its neighbours.
Dense<double> CellEquations::pressure_smoothing() const {
  constexpr double alpha = 0.1;
  const ShapeFunctions& pressure = (*cell_)[pressure_field];
  AtPoints weights = cell_->volumes();
  const double width_squared = std::pow(std::reduce(weights.begin(), weights.end()), 2.0 / dimension_);
  for (double& weight : weights) weight *= -alpha * width_squared / coefficients_.viscosity;
  Dense<double> matrix;
  matrix.reset(pressure.count(), pressure.count());
  for (int a = 0; a < dimension_; ++a) {
    add_weighted_product(pressure.derivatives[a], weights.data(), pressure.derivatives[a], matrix, 0, 0);
  }
  return matrix;
}

template <class Function>
void CellEquations::add_tested(int cell, int component, const Function& integrand, MixedFunction& residual) {
  const ShapeFunctions& tests = functions_of(component);
  const std::span<const int> nodes = space_->cell_nodes(field_of(component), cell);
  at_nodes_.assign(nodes.size(), 0);
  const auto add = [&](double factor, const double* row) {
    for (std::size_t i = 0; i < nodes.size(); ++i) at_nodes_[i] += factor * row[i];
  };
  for (int q = 0; q < cell_->point_count(); ++q) {
    const auto [source, flux] = integrand(q);
    const double volume = cell_->volumes()[q];
    add(volume * source, tests.values[q]);
    for (int a = 0; a < dimension_ && component != dimension_; ++a) add(volume * flux[a], tests.derivatives[a][q]);
  }
  for (std::size_t i = 0; i < nodes.size(); ++i) residual[component][nodes[i]] += at_nodes_[i];
}

void CellEquations::add_residual(int cell, MixedFunction& residual) {
  move_to(cell);
  const int p = dimension_;
  const int t = p + 1;
  for (int a = 0; a < dimension_; ++a) {
    const auto momentum = [&](int q) {
      const Frame gradient{gradients_[0][q], gradients_[1][q], dimension_ == 3 ? gradients_[2][q] : Vec3{}};
      Integrand result{dot(velocity_at(q), gradient[a]), coefficients_.momentum_flux(a, gradient, values_[p][q])};
      if (has_heat_ && a == upwards) result.source -= values_[t][q];
      return result;
    };
    add_tested(cell, a, momentum, residual);
  }
  const auto mass = [&](int q) {
    Integrand result;
    for (int a = 0; a < dimension_; ++a) result.source -= gradients_[a][q][a];
    return result;
  };
  const auto heat = [&](int q) {
    return Integrand{dot(velocity_at(q), gradients_[t][q]), coefficients_.diffusivity * gradients_[t][q]};
  };
  add_tested(cell, p, mass, residual);
  if (has_heat_) add_tested(cell, t, heat, residual);
  if (!unstable(cell)) return;
  const Dense<double> smoothing = pressure_smoothing();
  const std::span<const int> nodes = space_->cell_nodes(pressure_field, cell);
  for (int i = 0; i < smoothing.rows(); ++i) {
    for (int j = 0; j < smoothing.rows(); ++j) residual[p][nodes[i]] += smoothing[i][j] * (*u_)[p][nodes[j]];
  }
}

// Adds ∫ weight · test · trial to the block of two components.
template <class Weight>
void CellEquations::add_block(int row, const Dense<double>& tests, int column, const Dense<double>& trials,
                              const Weight& weight) {
  weights_ = cell_->volumes();
  for (int q = 0; q < cell_->point_count(); ++q) {
    if constexpr (std::is_arithmetic_v<Weight>) {
      weights_[q] *= weight;
    } else {
      weights_[q] *= weight(q);
    }
  }
  add_weighted_product(tests, weights_.data(), trials, matrix_, offsets_[row], offsets_[column]);
}

// Adds u·∇ − diffusivity·Δ to the diagonal block of a component.
void CellEquations::add_transport(int component, double diffusivity) {
  const ShapeFunctions& phi = functions_of(component);
  along_flow_.reset(cell_->point_count(), phi.count());
  for (int a = 0; a < dimension_; ++a) {
    add_block(component, phi.derivatives[a], component, phi.derivatives[a], diffusivity);
    for (int q = 0; q < cell_->point_count(); ++q) {
      const double speed = values_[a][q];
      const double* from = phi.derivatives[a][q];
      double* to = along_flow_[q];
      for (int i = 0; i < phi.count(); ++i) to[i] += speed * from[i];
    }
  }
  add_block(component, phi.values, component, along_flow_, 1);
  if (coefficients_.upwinding == 0) return;
  add_block(component, along_flow_, component, along_flow_, [&](int q) {
    // The time that the flow takes from node to node, less the part that diffusion provides.
    const double* slopes = along_flow_[q];
    const double rate =
        std::accumulate(slopes, slopes + phi.count(), 0.0, [](double s, double x) { return s + std::abs(x); });
    const double speed_squared = dot(velocity_at(q), velocity_at(q));
    return rate == 0 ? 0 : std::max(coefficients_.upwinding / rate - diffusivity / speed_squared, 0.0);
  });
}

const Dense<double>& CellEquations::jacobian(int cell) {
  move_to(cell);
  const int p = dimension_;
  const int t = p + 1;
  const double viscosity = coefficients_.viscosity;
  const ShapeFunctions& phi = (*cell_)[velocity_field];
  const Dense<double>& psi = (*cell_)[pressure_field].values;
  matrix_.reset(offsets_[u_->size()], offsets_[u_->size()]);

  add_transport(0, viscosity);
  for (int row = phi.count(); row < offsets_[p]; ++row) {  // The other components of the velocity have the same.
    std::copy_n(matrix_[row % phi.count()], phi.count(), matrix_[row] + row - row % phi.count());
  }
  for (int a = 0; a < dimension_; ++a) {
    for (int b = 0; b < dimension_; ++b) {
      add_block(a, phi.values, b, phi.values, [&](int q) { return gradients_[a][q][b]; });
      if (coefficients_.form == ViscousForm::stress) add_block(a, phi.derivatives[b], b, phi.derivatives[a], viscosity);
    }
    add_block(a, phi.derivatives[a], p, psi, -1);
    add_block(p, psi, a, phi.derivatives[a], -1);
  }
  if (coefficients_.compressibility != 0) add_block(p, psi, p, psi, -coefficients_.compressibility / viscosity);
  if (unstable(cell)) {
    const Dense<double> smoothing = pressure_smoothing();
    for (int i = 0; i < smoothing.rows(); ++i) {
      for (int j = 0; j < smoothing.rows(); ++j) matrix_[offsets_[p] + i][offsets_[p] + j] += smoothing[i][j];
    }
  }
  if (has_heat_) {
    const Dense<double>& theta = (*cell_)[temperature_field].values;
    add_transport(t, coefficients_.diffusivity);
    add_block(upwards, phi.values, t, theta, -coefficients_.buoyancy);
    for (int b = 0; b < dimension_; ++b) add_block(t, theta, b, phi.values, [&](int q) { return gradients_[t][q][b]; });
  }
  return matrix_;
}

}  // namespace hangfem
