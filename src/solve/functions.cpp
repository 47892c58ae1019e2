#include "solve/functions.h"

#include <algorithm>
#include <numeric>
#include "base/error.h"
#include "constraint/cell_function.h"
#include "fem/dofs/nodal_average.h"
#include "fem/dofs/point_values.h"
#include "fem/element/cell_polynomials.h"

namespace hangfem {
namespace {

double discontinuous_value(const FunctionSpace& space, std::span<const double> u, int field, const Cell& cell,
                           const Vec3& xi) {
  const std::span<const int> nodes = space.cell_nodes(field, space.find(cell));
  std::vector<double> weights(nodes.size());
  CellPolynomials(space.mesh().map(cell), cell.shape, space.field(field).basis.basis.degree)
      .evaluate(xi, weights.data());
  return std::inner_product(weights.begin(), weights.end(), &space.component(u, space.first_component(field))[nodes[0]],
                            0.0);
}

// One component of another field at the nodes of the carrier.
std::vector<double> averaged(const FunctionSpace& space, std::span<const double> values, int field) {
  NodalAverage average(space.nodes());
  const FieldBasis basis = space.field(field).basis;
  std::map<Shape, CellValues> shapes;
  std::map<Shape, bool> was_affine;
  for (int cell = 0; cell < std::ssize(space.cells()); ++cell) {
    const Cell& leaf = space.cells()[cell];
    if (!shapes.contains(leaf.shape))
      shapes.try_emplace(leaf.shape, leaf.shape, std::vector{basis},
                         node_points(element(leaf.shape, space.nodes().basis())));
    CellValues& functions = shapes.at(leaf.shape);
    // Only the polynomials of a curved cell depend on its map.
    if (!basis.continuous) {
      const bool is_affine = space.mesh().map(leaf).affine();
      if (!std::exchange(was_affine[leaf.shape], is_affine) || !is_affine) functions.move_to(space.mesh(), leaf);
    }
    const Dense<double>& weights = functions[0].values;
    const std::span<const int> own = space.cell_nodes(field, cell);
    for (int i = 0; const int node : space.cell_nodes(space.carrier(), cell)) {
      double value = 0;
      for (std::size_t j = 0; j < own.size(); ++j) value += weights[i][j] * values[own[j]];
      average.add(node, &value);
      ++i;
    }
  }
  return std::move(average).finish().values;
}

}  // namespace

std::vector<double> carry(const FunctionSpace& space, std::span<const double> u) {
  if (space.field_count() == 1) return {};
  std::vector<double> result;
  for (int c = 0; c < space.components(); ++c) {
    if (space.field_of_component(c) == space.carrier()) {
      std::ranges::copy(space.component(u, c), std::back_inserter(result));
      continue;
    }
    std::ranges::copy(averaged(space, space.component(u, c), space.field_of_component(c)), std::back_inserter(result));
  }
  return result;
}

std::vector<double> uncarry(const FunctionSpace& space, std::vector<double> carried) {
  if (space.field_count() == 1) return carried;
  std::vector<double> u(space.value_count());
  for (int c = 0; c < space.components(); ++c) {
    const int field = space.field_of_component(c);
    const FieldBasis own = space.field(field).basis;
    const std::span<const double> values = space.nodes().component(std::span(carried), c);
    std::map<Shape, Dense<double>> weights;  // [own node][node of the carrier]
    for (int cell = 0; cell < std::ssize(space.cells()); ++cell) {
      const Shape shape = space.cells()[cell].shape;
      if (!weights.contains(shape)) {
        const std::vector<QuadraturePoint> middle{{centre_xi(shape)}};
        weights[shape] = CellValues(shape, {space.field(space.carrier()).basis},
                                    own.continuous ? node_points(element(shape, own.basis)) : middle)[0]
                             .values;
      }
      const std::span<const int> from = space.cell_nodes(space.carrier(), cell);
      const Dense<double>& rows = weights[shape];
      for (int i = 0; i < rows.rows(); ++i) {
        space.component(u, c)[space.cell_nodes(field, cell)[i]] =
            std::transform_reduce(from.begin(), from.end(), rows[i], 0.0, std::plus(),
                                  [&](int node, double weight) { return weight * values[node]; });
      }
    }
  }
  return u;
}

std::vector<NodalField> named_fields(const std::vector<Field>& fields) {
  std::vector<NodalField> result;
  for (const Field& field : fields)
    result.insert(field.is_multiplier ? result.end() : result.begin(), {field.name, {}, field.components});
  return result;
}

std::vector<NodalField> named_fields(const FunctionSpace& space, std::span<const double> carried) {
  const std::size_t count = space.nodes().count();
  std::vector<NodalField> fields = named_fields(space.fields());
  for (int field = 0; field < space.field_count(); ++field) {
    const Field& own = space.field(field);
    std::ranges::find(fields, own.name, &NodalField::name)->values =
        carried.subspan(space.first_component(field) * count, own.components * count);
  }
  return fields;
}

BalanceLaw balance_law(const Physics& physics, const FunctionSpace& space, std::span<const double> u) {
  BalanceLaw law(physics, space.mesh());
  if (const std::optional<int> field = space.multiplier(); field && !space.field(*field).basis.continuous) {
    law.discontinuous_multiplier = std::bind_front(discontinuous_value, std::cref(space), u, *field);
  }
  return law;
}

std::vector<double> start_values(const Physics& physics, const FunctionSpace& space) {
  std::vector<double> u(space.value_count());
  collectively(space.comm(), [&] {
    for (int c = 0; c < space.components(); ++c) {
      const Formula& given = physics.equations[c].start;
      if (given.constant() == 0.0) continue;
      space.dofs(space.field_of_component(c)).nodes().for_each_node([&](int node, const Place& place) {
        space.component(u, c)[node] = given(space.mesh().position(place));
      });
    }
  });
  return u;
}

std::vector<double> values_at(const FunctionSpace& space, std::span<const double> u, const Place& place) {
  std::vector<double> values;
  for (int c = 0; c < space.components(); ++c) {
    const int field = space.field_of_component(c);
    if (space.field(field).basis.continuous) {
      values.push_back(value_at(space.dofs(field).nodes(), space.component(u, c), place));
    } else {
      const std::optional<CellPoint> found = find_cell(space.nodes(), place);
      values.push_back(
          global_sum(space.comm(), found ? discontinuous_value(space, u, field, found->cell, found->xi) : 0));
    }
  }
  return values;
}

ErrorNorms field_error(const FunctionSpace& space, std::span<const double> u, int field,
                       const std::vector<Formula>& exact) {
  return error_norms(space.dofs(field).nodes(),
                     space.component(u, space.first_component(field), space.field(field).components), exact);
}

double multiplier_error(const FunctionSpace& space, std::span<const double> u, const Formula& exact) {
  const int p = space.first_component(space.multiplier().value());
  CellFunction function(space, u,
                        [&](Shape shape) { return tabulation(element(shape, space.field(0).basis.basis)).points; });
  const auto integral = [&](const auto& of_error) {
    double sum = 0;
    collectively(space.comm(), [&] {
      for (int cell = 0; cell < std::ssize(space.cells()); ++cell) {
        function.move_to(cell);
        for (int q = 0; q < function.point_count(); ++q) {
          sum += function.functions().volumes()[q] * of_error(function.value(p, q) - exact(function.site(q).position));
        }
      }
    });
    return global_sum(space.comm(), sum);
  };
  const double mean = integral(std::identity()) / integral([](double /*error*/) { return 1; });
  return std::sqrt(integral([&](double error) { return (error - mean) * (error - mean); }));
}

}  // namespace hangfem
