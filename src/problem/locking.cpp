#include "problem/locking.h"

#include <fmt/core.h>

#include <algorithm>
#include <bit>
#include <cmath>

#include "base/warning.h"
#include "fem/point_values.h"
#include "fem/quadrature.h"
#include "mesh/measures.h"

namespace hangfem {
namespace {

// Here λ is 9 times μ, and the error of degree 1 is some three times that at a ratio of 0.3.
constexpr double highest_safe_ratio = 0.45;
// A body is thin if it is this many times as long as thick. Cells of this many times its thickness lose a third of its
// deflection.
constexpr double slenderness = 8;
constexpr double long_cell = 1.2;

double highest_ratio(const Forest& forest, const CellFormula& ratio) {
  double highest = 0;
  for (const Region& region : forest.regions()) {
    const Formula& own = ratio.in(region.root.tree());
    highest = std::max(highest, own.constant() ? *own.constant() : own.sample(forest.mesh().map(region.root).centre()));
  }
  return global_max(forest.comm(), highest);
}

bool has_long_cells_in_thin_body(const Forest& forest) {
  const CoarseMesh& mesh = forest.mesh();
  double volume = 0;
  double area = 0;
  for (int tree = 0; tree < mesh.tree_count(); ++tree) {
    volume += rough_volume(mesh, mesh.root(tree));
    for (unsigned left = mesh.boundary_facets(tree); left != 0; left &= left - 1) {
      area += rough_area(mesh, mesh.root(tree), std::countr_zero(left));
    }
  }
  const double thickness = 2 * volume / area;
  const std::array<Range, 3> box = bounding_box(mesh);
  if (std::hypot(box[0].width(), box[1].width(), box[2].width()) < slenderness * mesh.dimension() * thickness / 2)
    return false;
  double length = 0;  // of the cells, on average
  for (const Region& region : forest.regions()) {
    const Frame axes = mesh.map(region.root).jacobian(inner_xi(region.root.shape));
    const double longest = std::max({norm(axes[0]), norm(axes[1]), mesh.dimension() == 3 ? norm(axes[2]) : 0});
    length += std::ldexp(longest, -region.depth) * rough_volume(mesh, region.root) / volume;
  }
  return global_sum(forest.comm(), length) > long_cell * thickness;
}

// Long cells are exact in tension. Bending turns the material by at least as much as it strains it, even when it locks.
bool bends(const Nodes& nodes, std::span<const double> u) {
  double strain = 0;
  double rotation = 0;
  nodes.for_each_cell([&](const Cell& cell, const Element& element, std::span<const int> numbers) {
    const Tabulation& rule = tabulation(element);
    const Frame jacobian = nodes.mesh().map(cell).jacobian(rule.points.front().xi);
    const Frame gradient = gradient_of(nodes, u, numbers, rule.gradients.front(), dual(jacobian));
    for (int k = 0; k < 9; ++k) {
      strain += std::abs(determinant(jacobian)) * std::pow(gradient[k / 3][k % 3] + gradient[k % 3][k / 3], 2);
      rotation += std::abs(determinant(jacobian)) * std::pow(gradient[k / 3][k % 3] - gradient[k % 3][k / 3], 2);
    }
  });
  strain = global_sum(nodes.comm(), strain);
  rotation = global_sum(nodes.comm(), rotation);
  return rotation > 0.75 * strain && strain > 1e-12 * rotation;  // The latter leaves out a rigid motion.
}

}  // namespace

void warn_of_locking(const LinearSystem& system, std::span<const double> u) {
  const Forest& forest = system.space().forest();
  const std::optional<CellFormula>& ratios = system.problem().form.poisson_ratio;
  if (!ratios || system.space().nodes().basis().degree > 1) return;
  if (const double ratio = highest_ratio(forest, *ratios); ratio > highest_safe_ratio) {
    warn(forest.comm(),
         fmt::format(
             "elements of degree 1 lock at a Poisson ratio of {:g}, and make the body too stiff; use -degree 2 or more",
             ratio));
  } else if (has_long_cells_in_thin_body(forest) && bends(system.space().nodes(), u)) {
    warn(forest.comm(),
         "elements of degree 1 lock in bending on this mesh, and make the body too stiff; use -degree 2 or more");
  }
}

}  // namespace hangfem
