#include "fem/operator/loads.h"

#include <algorithm>

#include "base/cached.h"
#include "fem/kernels/batch_map.h"
#include "fem/kernels/lane_kernels.h"
#include "fem/kernels/stiffness_tables.h"
#include "fem/operator/batch_points.h"
#include "fem/operator/facets.h"
#include "fem/operator/wires.h"

namespace hangfem {
namespace {

// The shape functions times the weights, [node][point].
const std::vector<double>& weighted_values(const Element& element) {
  return cached(&element, [&] {
    const Tabulation& rule = tabulation(element);
    std::vector<double> table;
    for (int i = 0; i < element.node_count(); ++i) {
      for (std::size_t q = 0; q < rule.points.size(); ++q) table.push_back(rule.points[q].weight * rule.values[q][i]);
    }
    return table;
  });
}

// ∫ φ of each node, in a region whose Jacobian is the identity.
const std::vector<double>& integrals(const Lattice& lattice) {
  return cached(&lattice, [&] {
    const std::vector<double>& table = weighted_values(lattice.element());
    const std::size_t points = table.size() / lattice.element().node_count();
    std::vector<double> sums(lattice.node_count());
    for (int cell = 0; cell < lattice.cell_count(); ++cell) {
      auto entry = table.begin();
      for (const int node : lattice.cell_nodes(cell)) {
        for (std::size_t q = 0; q < points; ++q) sums[node] += *entry++ / lattice.cell_count();
      }
    }
    return sums;
  });
}

void constant_load(const CoarseMesh& mesh, const Batch& batch, const CellFormula& f, double* buffer) {
  Lanes scale = Lanes::Zero();
  for (int lane = 0; lane < batch.lanes(); ++lane) {
    const Cell& root = batch.roots[lane];
    scale[lane] = f.in(root)({}) * std::abs(determinant(mesh.map(root).jacobian({})));
  }
  const std::vector<double>& shares = integrals(*batch.lattice);
  for (std::size_t node = 0; node < shares.size(); ++node) at(buffer, node) = shares[node] * scale;
}

void varying_load(const CoarseMesh& mesh, const Batch& batch, const CellFormula& f, bool is_constant, double* buffer) {
  const Lattice& lattice = *batch.lattice;
  const std::vector<double>& table = weighted_values(lattice.element());
  const std::size_t n = lattice.element().node_count();
  const std::size_t points = table.size() / n;
  BatchMap map(mesh, batch);

  Array<double> values(points * batch_width);
  Array<double> densities(batch.affine && !mesh.is_axisymmetric() ? 0 : values.size());
  Array<double> in_cell(n * batch_width);
  std::fill_n(buffer, lattice.node_count() * batch_width, 0.0);
  for (int cell = 0; cell < lattice.cell_count(); ++cell) {
    map.move_to(cell);
    if (cell == 0 || !is_constant) f.evaluate(batch, cell, map.positions(), values.data());
    for (std::size_t q = 0; q < densities.size() / batch_width; ++q) {
      at(densities.data(), q) = at(values.data(), q) * map.volume(q);
      if (mesh.is_axisymmetric()) at(densities.data(), q) *= map.turn(q);
    }
    lane_kernels<double>().multiply_dense(table, n, (densities.empty() ? values : densities).data(), in_cell.data());
    lane_kernels<double>().add_rows(lattice.cell_nodes(cell), in_cell.data(), buffer);
  }
  for (int node = 0; node < lattice.node_count() && densities.empty(); ++node) at(buffer, node) *= map.volume(0);
}

// Sets the entries of point q in `integrands`, [component][derivative along each axis, then value][point].
void sample_terms(const Physics& physics, BatchPoints& points, std::size_t q, int lanes, int dimension,
                  double* integrands) {
  std::array<std::array<Lanes, 4>, 3> slots;
  for (int c = 0; c < physics.components() && lanes < batch_width; ++c) slots[c].fill(Lanes::Zero());
  PointTerms terms;
  points.select(q);
  for (int lane = 0; lane < lanes; ++lane) {
    physics.terms(points.site(lane), points.state(lane), terms);
    points.add_inertia(physics, lane, terms);
    for (int c = 0; c < physics.components(); ++c) {
      for (int k = 0; k < 3; ++k) slots[c][k][lane] = terms[c].gradient[k];
      slots[c][value_slot][lane] = terms[c].value;
    }
  }
  const Lanes volume = points.volume();
  for (int c = 0; c < physics.components(); ++c) {
    const auto entry = [&](int a) { return at(integrands, (c * (dimension + 1) + a) * points.count() + q); };
    for (int a = 0; a < dimension; ++a) {
      const LaneVec3& row = points.inverse()[a];
      entry(a) = volume * (row[0] * slots[c][0] + row[1] * slots[c][1] + row[2] * slots[c][2]);
    }
    entry(dimension) = volume * slots[c][value_slot];
  }
}

}  // namespace

void add_terms(const Nodes& nodes, const Physics& physics, std::span<const double> u, double ease,
               std::span<double> residual, std::span<const double> rate) {
  const int dimension = nodes.mesh().dimension();
  for (const Batch& batch : nodes.batches()) {
    const Lattice& lattice = *batch.lattice;
    BatchPoints points(nodes, batch, u, ease, 0, rate);
    const std::size_t n = lattice.element().node_count();
    const std::size_t columns = (dimension + 1) * points.count();
    const std::size_t plane = std::size_t{batch_width} * lattice.node_count();
    const std::span table(point_tables(lattice.element()).backward.as<double>(), n * columns);
    Array<double> integrands(physics.components() * columns * batch_width);
    Array<double> in_cell(n * batch_width);
    Array<double> in_region(physics.components() * plane);
    for (int cell = 0; cell < lattice.cell_count(); ++cell) {
      points.move_to(cell);
      for (std::size_t q = 0; q < points.count(); ++q)
        sample_terms(physics, points, q, batch.lanes(), dimension, integrands.data());
      for (int c = 0; c < physics.components(); ++c) {
        lane_kernels<double>().multiply_dense(table, n, &integrands[c * columns * batch_width], in_cell.data());
        lane_kernels<double>().add_rows(lattice.cell_nodes(cell), in_cell.data(), &in_region[c * plane]);
      }
    }
    for (int c = 0; c < physics.components(); ++c)
      nodes.add(batch, &in_region[c * plane], nodes.component(residual, c));
  }
}

void add_load(const Nodes& nodes, const CellFormula& f, std::span<double> load) {
  for (const Batch& batch : nodes.batches()) {
    const auto value_in = [&](const Cell& root) { return f.constant_in(root.tree()); };
    if (std::ranges::all_of(batch.roots, [&](const Cell& root) { return value_in(root) == 0.0; })) continue;
    const bool constant = std::all_of(batch.roots.begin(), batch.roots.end(), value_in);
    double* buffer = batch_buffers<double>(batch.lattice->node_count()).second;
    if (constant && batch.affine && !nodes.mesh().is_axisymmetric()) {
      constant_load(nodes.mesh(), batch, f, buffer);
    } else {
      varying_load(nodes.mesh(), batch, f, constant, buffer);
    }
    nodes.add(batch, buffer, load);
  }
}

void add_face_terms(const Nodes& nodes, std::span<const FacetFormula> loads, std::span<const FacetFormula> robin,
                    std::span<const double> u, std::span<double> load) {
  for_each_given_flux(nodes, loads, robin, u, [&](const CellFacet& side, std::size_t q, double flux) {
    const double density = side.share * side.points[q].weight * flux;
    for (std::size_t i = 0; i < side.numbers.size(); ++i) load[side.numbers[i]] += density * side.rule->values[q][i];
  });
  for (const FacetFormula& each : loads) add_wire_load(nodes, each, load);
}

}  // namespace hangfem
