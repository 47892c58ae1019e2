#include "solve/nonlinear/pressure_null_space.h"

#include <fmt/core.h>

#include <algorithm>
#include <boost/pending/disjoint_sets.hpp>
#include <map>

#include "base/error.h"
#include "fem/operator/facets.h"
#include "fem/operator/mixed_terms.h"

namespace hangfem {
namespace {

constexpr int open_part = -1;

struct Labels {
  std::vector<int> of_trees;  // the enclosure, or `open_part`
  int count = 0;
};

// A continuous pressure joins cells at their vertices. A discontinuous one does so across faces, unless they are walls.
Labels label_enclosures(const FunctionSpace& space) {
  const CoarseMesh& mesh = space.mesh();
  const int outside = mesh.tree_count();
  const FacetMask walls = space.field(0).supported_facets();
  const FacetMask outflow = mesh.boundary() - walls;
  boost::disjoint_sets_with_storage<> parts(outside + 1);
  for (int tree = 0; tree < mesh.tree_count(); ++tree) {
    if (outflow[tree] != 0) parts.union_set(tree, outside);
    if (space.field(space.multiplier().value()).basis.continuous) {
      for (const int vertex : mesh.vertices(tree)) parts.union_set(tree, mesh.trees_around(vertex)[0]);
    }
    for (int facet = 0; facet < std::ssize(table(mesh.root(tree).shape).facets); ++facet) {
      if (!has(walls, {tree, facet})) parts.union_set(tree, mesh.tree_across({tree, facet}).value_or(tree));
    }
  }
  Labels labels;
  std::map<std::size_t, int> numbers{{parts.find_set(outside), open_part}};
  for (int tree = 0; tree < mesh.tree_count(); ++tree) {
    const auto [entry, is_new] = numbers.try_emplace(parts.find_set(tree), labels.count);
    labels.of_trees.push_back(entry->second);
    if (is_new) ++labels.count;
  }
  return labels;
}

// The pressure 1 in an enclosure, and the integrals over it of the pressure's shape functions.
std::pair<OwnedVec, OwnedVec> constant_and_integrals(const FunctionSpace& space, const Labels& labels, int enclosure) {
  std::vector<double> constant(space.value_count());
  std::vector<double> integrals = constant;
  const int pressure = space.multiplier().value();
  const int p = space.first_component(pressure);
  const auto is_inside = [&](int tree) { return labels.of_trees[tree] == enclosure; };
  for (const MixedBatch& batch : space.batches()) add_integrals(batch, p, is_inside, integrals);
  for (int cell = 0; cell < std::ssize(space.cells()); ++cell) {
    if (!is_inside(space.cells()[cell].tree())) continue;
    const std::span<const int> nodes = space.cell_nodes(pressure, cell);
    for (const int node : space.field(pressure).basis.continuous ? nodes : nodes.first(1))
      space.component(constant, p)[node] = 1;
  }
  return {space.unknowns_of(constant), space.reduce(std::move(integrals))};
}

struct Throughput {
  double inwards = 0;
  double outwards = 0;
  double doubt = 0;  // how far off their difference may be
};

// The doubt allows for curved walls that the mesh only approximates, and for a velocity that jumps inside a facet. The
// latter shows as a difference between the rule's integral and that of the velocity's values at the facet's nodes.
void add_flux(const CoarseMesh& mesh, const CellFacet& side, const std::function<Vec3(const Vec3&)>& velocity,
              Throughput& sums) {
  const CellMap map = mesh.map(side.cell);
  double difference = 0;
  for (const CellFacet::Point& point : side.points) {
    const Vec3 u = velocity(point.position);
    const double flux = point.weight * dot(u, point.normal);
    (flux < 0 ? sums.inwards : sums.outwards) += std::abs(flux);
    sums.doubt += 1e-3 * std::abs(flux) + 1e-8 * point.weight * norm(u);
    difference += flux;
  }
  for (int i = 0; const Point& node : side.element->nodes()) {
    if (table(side.cell.shape).facets[side.facet].distance(node, side.element->size()) == 0) {
      const Vec3 u = velocity(map.position(to_reference(node, side.element->size())));
      for (std::size_t q = 0; q < side.points.size(); ++q) {
        difference -= side.points[q].weight * side.rule->values[q][i] * dot(u, side.points[q].normal);
      }
    }
    ++i;
  }
  sums.doubt += 2 * std::abs(difference);
}

}  // namespace

PressureNullSpace::PressureNullSpace(const FunctionSpace& space) {
  if (!space.multiplier()) return;
  const Labels labels = label_enclosures(space);
  for (int enclosure = 0; enclosure < labels.count; ++enclosure) {
    auto [constant, integrals] = constant_and_integrals(space, labels, enclosure);
    check(VecNormalize(constant, nullptr));
    check(VecScale(integrals, 1 / dot(constant, integrals)));
    constants_.push_back(std::move(constant));
    means_.push_back(std::move(integrals));
  }
  const std::vector<Vec> basis(constants_.begin(), constants_.end());
  if (!basis.empty())
    check(MatNullSpaceCreate(space.comm(), PETSC_FALSE, labels.count, basis.data(), null_space_.out()));
}

void PressureNullSpace::normalise(Vec x) const {
  for (std::size_t c = 0; c < means_.size(); ++c) check(VecAXPY(x, -dot(means_[c], x), constants_[c]));
}

void PressureNullSpace::balance(Vec residual) const {
  for (std::size_t c = 0; c < means_.size(); ++c) check(VecAXPY(residual, -dot(constants_[c], residual), means_[c]));
}

void require_way_out(const Physics& flow, const FunctionSpace& space) {
  const Labels labels = label_enclosures(space);
  std::vector<Throughput> enclosures(labels.count);
  collectively(space.comm(), [&] {
    for (std::size_t wall = 0; wall < flow.equations[0].dirichlet.size(); ++wall) {
      const auto velocity = [&](const Vec3& position) {
        Vec3 u{};
        for (int a = 0; a < space.mesh().dimension(); ++a) u[a] = flow.equations[a].dirichlet[wall].value(position);
        return u;
      };
      for_each_facet(space.dofs().nodes(), flow.equations[0].dirichlet[wall].facets, [&](const CellFacet& side) {
        const int enclosure = labels.of_trees[side.cell.tree()];
        if (enclosure != open_part) add_flux(space.mesh(), side, velocity, enclosures[enclosure]);
      });
    }
  });
  for (const Throughput& own : enclosures) {
    const double inwards = global_sum(space.comm(), own.inwards);
    const double outwards = global_sum(space.comm(), own.outwards);
    if (std::abs(inwards - outwards) <= global_sum(space.comm(), own.doubt)) continue;
    throw InputError(fmt::format(
        "the given velocities make {:.4g} flow in and {:.4g} flow out, and the fluid has no other way {}; name an "
        "open group with -outflow GROUP, or balance them",
        inwards, outwards, inwards > outwards ? "out" : "in"));
  }
}

}  // namespace hangfem
