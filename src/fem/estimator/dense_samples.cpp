#include "fem/estimator/dense_samples.h"

#include <algorithm>
#include <bit>
#include <cmath>

#include "fem/element/quadrature.h"
#include "fem/operator/facets.h"
#include "mesh/measures.h"

namespace hangfem {
namespace {

// The samples in all cells, or on all faces of a condition, by their dimension. They take some ten milliseconds.
constexpr std::array<double, 4> sample_budget{0, 1 << 12, 1 << 16, 1 << 18};

// Point k of a sequence that fills the unit cube evenly, whatever its length: the multiples of the powers of the root
// of x^(d+1) = x + 1, without their whole parts. Sorting its first coordinates folds the cube onto a simplex.
Vec3 spread_point(int k, int dimension, int simplex_axes) {
  constexpr std::array<double, 4> roots{0, 1.6180339887498949, 1.3247179572447460, 1.2207440846057595};
  Vec3 xi{};
  double step = 1;
  for (int a = 0; a < dimension; ++a) {
    const double multiple = 0.5 + (k + 1) * (step /= roots[dimension]);
    xi[a] = multiple - std::floor(multiple);
  }
  for (const int a : {0, 1, 0}) {
    if (a + 1 < simplex_axes && xi[a] < xi[a + 1]) std::swap(xi[a], xi[a + 1]);
  }
  return xi;
}

// The map from the unit interval, square or triangle onto a facet of a shape.
struct FacetMap {
  FacetMap(Shape shape, int facet) {
    const std::vector<Point>& corners = table(shape).facet_corners[facet];
    const auto corner = [&](int c) { return to_reference(corners[c], 1); };
    simplex_axes = corners.size() == 3 ? 2 : 1;
    origin = corner(0);
    axes = {corner(1) - origin, corners.size() == 2 ? Vec3{} : corner(2) - corner(simplex_axes - 1), Vec3{}};
  }

  int simplex_axes = 1;
  Vec3 origin{};
  Frame axes{};
};

void add_if_finite(double value, std::vector<double>& list) {
  if (std::isfinite(value)) list.push_back(value);
}

void see_at_points(const CellMap& map, const Tabulation& rule, SampledPiece& piece) {
  piece.seen.clear();
  double sum = 0;
  double weights = 0;
  for (const auto& [xi, weight] : rule.points) {
    const double value = piece.formula->sample(map.position(xi));
    add_if_finite(value, piece.seen);
    sum += weight * value;
    weights += weight;
  }
  piece.mean = sum / weights;
}

void see_at_nodes(const CellMap& map, const CellFacet& side, SampledPiece& piece) {
  piece.seen.clear();
  piece.mean = 0;
  for (const int node : facet_nodes(*side.element, side.facet)) {
    const double value = piece.formula->sample(map.position(side.element->xi_of(node)));
    add_if_finite(value, piece.seen);
    for (std::size_t q = 0; q < side.points.size(); ++q) {
      piece.mean += value * side.rule->values[q][node] * side.points[q].area / piece.size;
    }
  }
}

// The samples of a piece with that share of the budget. A few more than the mesh has would show nothing new.
int sample_count(double share, int dimension, const Tabulation& rule) {
  const double count = share * sample_budget[dimension];
  return count >= 4.0 * static_cast<double>(rule.points.size()) ? static_cast<int>(count) : 0;
}

}  // namespace

void DenseSampler::in_cells(const CellFormula& formula, const PieceVisitor& visit) const {
  if (formula.depends_on_u()) return;
  if (std::ranges::all_of(formula.formulas(), [](const Formula& each) { return each.constant().has_value(); })) return;
  const CoarseMesh& mesh = nodes_->mesh();
  double volume = 0;
  for (int tree = 0; tree < mesh.tree_count(); ++tree) volume += rough_volume(mesh, mesh.root(tree));
  SampledPiece piece;
  for (const Region& region : nodes_->forest().regions()) {
    const Tabulation& rule = tabulation(element(region.root.shape, nodes_->basis()));
    // By the tree, so that the choice does not depend on how ranks divide it.
    const double share =
        std::ldexp(rough_volume(mesh, mesh.root(region.root.tree())) / volume, -mesh.dimension() * region.leaf_level());
    const int count = sample_count(share, mesh.dimension(), rule);
    if (formula.constant_in(region.root.tree()) || (count == 0 && !fine_too_)) continue;
    region.for_each_leaf([&](const Cell& cell) {
      const CellMap map = mesh.map(cell);
      piece.formula = &formula.in(cell);
      piece.cell = cell;
      piece.size = rough_volume(mesh, cell);
      see_at_points(map, rule, piece);
      piece.samples.clear();
      for (int k = 0; k < count; ++k) {
        const Vec3 xi = spread_point(k, mesh.dimension(), simplex_axes(cell.shape));
        add_if_finite(piece.formula->sample(map.position(xi)), piece.samples);
      }
      visit(piece);
    });
  }
}

void DenseSampler::on_faces(const FacetFormula& formula, bool at_nodes, const PieceVisitor& visit) const {
  if (formula.value.constant() || formula.value.depends_on_u()) return;
  const CoarseMesh& mesh = nodes_->mesh();
  const int dimension = mesh.dimension() - 1;
  double area = 0;
  for (int tree = 0; tree < mesh.tree_count(); ++tree) {
    for (unsigned left = formula.facets[tree]; left != 0; left &= left - 1) {
      area += rough_area(mesh, mesh.root(tree), std::countr_zero(left));
    }
  }
  SampledPiece piece;
  piece.formula = &formula.value;
  for_each_facet(*nodes_, formula.facets, [&](const CellFacet& side) {
    piece.size = 0;
    for (const CellFacet::Point& point : side.points) piece.size += point.area;
    const int count = sample_count(piece.size / area, dimension, *side.rule);
    if (count == 0 && !fine_too_) return;
    const CellMap map = mesh.map(side.cell);
    const FacetMap facet(side.cell.shape, side.facet);
    piece.cell = side.cell;
    at_nodes ? see_at_nodes(map, side, piece) : see_at_points(map, *side.rule, piece);
    piece.samples.clear();
    for (int k = 0; k < count; ++k) {
      const Vec3 xi = facet.origin + facet.axes * spread_point(k, dimension, facet.simplex_axes);
      add_if_finite(formula.value.sample(map.position(xi)), piece.samples);
    }
    visit(piece);
  });
}

}  // namespace hangfem
