#include "fem/estimator/estimator.h"

#include <algorithm>
#include <limits>
#include <map>

#include "base/cached.h"
#include "base/communication.h"
#include "base/error.h"
#include "base/log.h"
#include "fem/dofs/region_index.h"
#include "fem/estimator/cell_residual.h"
#include "fem/estimator/oscillation.h"
#include "fem/operator/facets.h"
#include "mesh/neighbourhood.h"

namespace hangfem {
namespace {

// With this factor the estimate of a smooth solution on squares of degree 1 is about the error itself.
constexpr double calibration = 1.0 / 24;

// For each [cell][facet] on the boundary of a region, its place among those; and then their count.
const std::vector<int>& slots(const Lattice& lattice) {
  return cached(&lattice, [&] {
    const auto facets = static_cast<int>(table(lattice.element().shape()).facets.size());
    std::vector<int> result(lattice.cell_count() * facets + 1);
    for (int f = 0; f < facets; ++f) {
      for (const auto& [cell, facet] : lattice.sides_on(f)) result[cell * facets + facet] = result.back()++;
    }
    return result;
  });
}

// A side of a cell, as the neighbour that is at least as coarse sees it.
struct Visit {
  int region = 0;  // among those of the neighbour's rank
  int level = 0;
  Point inside{};        // a point of the neighbour, in its tree
  FacetCorners corners;  // in that tree
};

// The jump across a face is integrated on its finer side. Each cell weighs it with its own width, so that a coarse cell
// answers for the error that it pins on its fine neighbours.
class Estimator {
 public:
  Estimator(const Nodes& nodes, std::span<const double> fields, const BalanceLaw& law)
      : nodes_(nodes),
        fields_(fields),
        law_(law),
        regions_(nodes),
        visits_(rank_count(nodes.comm())),
        visitor_traces_(visits_.size()),
        visitors_(visits_.size()) {
    int points = 0;
    for (const Batch& batch : nodes.batches()) {
      points = std::max(points, flux_tables(batch.lattice->element()).facet_points);
    }
    layout_ = {law.components.size(), static_cast<std::size_t>(global_max(nodes.comm(), points))};
    squares_.resize(nodes.cell_count());
    for (const Lane& lane : regions_.lanes()) {
      first_traces_.push_back(first_traces_.back() + slots(*lane.batch->lattice).back() * layout_.size());
    }
    traces_.resize(first_traces_.back());
  }

  std::vector<double> run() && {
    std::vector<Region> regions;
    collectively(nodes_.comm(), [&] {
      for (const Lane& lane : regions_.lanes()) {
        integrate_inside(static_cast<int>(regions.size()));
        regions.push_back(lane.region());
      }
      for (std::size_t e = 0; e < layout_.equations; ++e) subtract_given_fluxes(e);
    });
    const Neighbourhood neighbourhood(nodes_.forest().with(std::move(regions)));
    for (int region = 0; region < std::ssize(regions_.lanes()); ++region) {
      for (int facet = 0; facet < facet_count(region); ++facet) cross_facet(neighbourhood, region, facet);
    }
    visit_other_ranks();
    for (double& square : squares_) square *= calibration;
    return std::move(squares_);
  }

 private:
  // A trace, and the cell that it belongs to.
  struct Side {
    double* trace = nullptr;
    std::size_t cell = 0;
  };

  [[nodiscard]] const Lattice& lattice_of(int region) const { return *regions_.lanes()[region].batch->lattice; }
  [[nodiscard]] int facet_count(int region) const {
    return static_cast<int>(table(lattice_of(region).element().shape()).facets.size());
  }
  [[nodiscard]] std::size_t cell_number(int region, int cell) const {
    const auto [batch, lane] = regions_.lanes()[region];
    return batch->cell_number(lane, cell);
  }
  Side outer_side(int region, Lattice::Side side) {
    const int slot = slots(lattice_of(region))[side.cell * facet_count(region) + side.facet];
    return {&traces_[first_traces_[region] + slot * layout_.size()], cell_number(region, side.cell)};
  }
  void charge(Side side, double jump) { squares_[side.cell] += side.trace[TraceLayout::width] * jump; }

  // ∫ jump² / stiffness over the finer side. On the boundary there is no other.
  double jump(const double* fine, const double* coarse, const FacetMatch& match) const {
    const std::size_t count = match.weights.size();
    double sum = 0;
    for (std::size_t e = 0; e < layout_.equations; ++e) {
      double integral = 0;
      for (std::size_t q = 0; q < count; ++q) {
        double value = fine[layout_.fluxes(e) + q];
        for (std::size_t r = 0; r < count && coarse != nullptr; ++r) {
          value += match.matrix[q * count + r] * coarse[layout_.fluxes(e) + r];
        }
        integral += match.weights[q] * value * value;
      }
      const std::size_t a = TraceLayout::stiffness(e);
      sum += integral / (coarse != nullptr ? 2 * std::max(fine[a], coarse[a]) : fine[a]);
    }
    return sum / fine[TraceLayout::area];
  }

  void integrate_inside(int region) {
    const auto [batch, lane] = regions_.lanes()[region];
    const Lattice& lattice = *batch->lattice;
    const Element& element = lattice.element();
    CellResidual& residual = residuals_.try_emplace(&element, nodes_, fields_, law_, element, layout_).first->second;
    const std::size_t facets = facet_count(region);
    region_traces_.resize(lattice.cell_count() * facets * layout_.size());
    const auto side = [&](int cell, int facet) -> Side {
      return {&region_traces_[(cell * facets + facet) * layout_.size()], cell_number(region, cell)};
    };
    for (int cell = 0; cell < lattice.cell_count(); ++cell) {
      nodes_.cell_numbers(*batch, lane, cell, numbers_);
      const Side first = side(cell, 0);
      squares_[first.cell] = residual(lattice.cell(cell, batch->roots[lane]), numbers_, first.trace);
    }
    for (const auto& [own, other, match] : inner_faces(lattice)) {
      const std::array sides{side(own.cell, own.facet), side(other, match->facet)};
      const double value = jump(sides[0].trace, sides[1].trace, *match);
      for (const Side& each : sides) charge(each, value);
    }
    for (int facet = 0; facet < facet_count(region); ++facet) {
      const std::optional<int> of_tree = tree_facet(batch->roots[lane], facet);
      for (const Lattice::Side& part : lattice.sides_on(facet)) {
        double* kept = outer_side(region, part).trace;
        std::copy_n(side(part.cell, part.facet).trace, layout_.size(), kept);
        for (std::size_t e = 0; e < layout_.equations && of_tree; ++e) {
          if (!has(law_.fixed[e], {batch->roots[lane].tree(), *of_tree})) continue;
          kept[TraceLayout::stiffness(e)] = std::numeric_limits<double>::infinity();
        }
      }
    }
  }

  void subtract_given_fluxes(std::size_t e) {
    const auto subtract = [&](const CellFacet& side, std::size_t q, double flux) {
      const Lane& lane = regions_.containing(side.cell.order);
      const int cell = lane.batch->lattice->cell_at(lane.root(), inner_point(side.cell));
      double* trace = outer_side(static_cast<int>(&lane - regions_.lanes().data()), {cell, side.facet}).trace;
      trace[layout_.fluxes(e) + q] -= side.share * flux * side.points[q].weight / side.rule->points[q].weight;
    };
    const int c = law_.components[e];
    for_each_given_flux(nodes_, law_.physics->equations[c].loads, law_.physics->robin, nodes_.component(fields_, c),
                        subtract);
  }

  const FacetMatch& match(const Element& element, const FacetCorners& corners) {
    const auto [entry, is_new] = matches_.try_emplace({&element, corners});
    if (is_new) entry->second = match_facets(element, corners);
    return entry->second;
  }

  // The side in the coordinates of the tree beyond it.
  [[nodiscard]] Visit visit_from(const Cell& cell, int facet, int tree) const {
    const CoarseMesh& mesh = nodes_.mesh();
    Visit visit{.level = cell.level, .inside = beyond_facet(cell, facet), .corners = {}};
    const auto carried = [&](const Point& point) {
      return tree == cell.tree() ? point : mesh.point_in(tree, mesh.name({cell.tree(), point})).value();
    };
    for (const Point& corner : table(cell.shape).facet_corners[facet]) {
      visit.corners.points[visit.corners.count++] = carried(cell.to_tree(corner, 1));
    }
    if (tree != cell.tree()) visit.inside = carried(cell.to_tree(facet_centre(cell.shape, facet), facet_centre_size));
    return visit;
  }

  void cross_facet(const Neighbourhood& neighbourhood, int region, int facet) {
    const Cell& root = regions_.lanes()[region].root();
    const Lattice& lattice = lattice_of(region);
    const std::optional<int> of_tree = tree_facet(root, facet);
    const std::optional<int> tree = of_tree ? nodes_.mesh().tree_across({root.tree(), *of_tree}) : root.tree();
    std::optional<Neighbourhood::OwnedRegion> other;
    for (const Lattice::Side& part : lattice.sides_on(facet)) {
      const Side side = outer_side(region, part);
      if (!tree) {
        const std::vector<Point>& own = table(root.shape).facet_corners[part.facet];
        FacetCorners corners{.count = static_cast<int>(own.size())};
        std::copy(own.begin(), own.end(), corners.points.begin());
        charge(side, jump(side.trace, nullptr, match(lattice.element(), corners)));
        continue;
      }
      Visit visit = visit_from(lattice.cell(part.cell, root), part.facet, *tree);
      if (!other || !other->region.root.contains(visit.inside)) other = neighbourhood.region_at({*tree, visit.inside});
      if (!other ||
          std::pair(other->region.leaf_level(), other->region.root.order) > std::pair(visit.level, root.order)) {
        continue;
      }
      visit.region = other->index;
      if (other->rank == rank_) {
        charge(side, receive(visit, side.trace));
      } else {
        visits_[other->rank].push_back(visit);
        visitor_traces_[other->rank].insert(visitor_traces_[other->rank].end(), side.trace,
                                            side.trace + layout_.size());
        visitors_[other->rank].push_back(side);
      }
    }
  }

  double receive(Visit visit, const double* trace) {
    const Cell& root = regions_.lanes()[visit.region].root();
    const Lattice& lattice = lattice_of(visit.region);
    const int number = lattice.cell_at(root, visit.inside);
    const Cell cell = lattice.cell(number, root);
    visit.corners.size = std::int64_t{1} << (visit.level - cell.level);
    for (Point& point : std::span(visit.corners.points).first(visit.corners.count)) {
      point = cell.from_tree(point);
      for (std::int64_t& x : point) x /= tree_size >> visit.level;
    }
    const FacetMatch& found = match(lattice.element(), visit.corners);
    const Side side = outer_side(visit.region, {number, found.facet});
    const double value = jump(trace, side.trace, found);
    charge(side, value);
    return value;
  }

  void visit_other_ranks() {
    const ByRank<Visit> visits = exchange(nodes_.comm(), std::move(visits_));
    const ByRank<double> traces = exchange(nodes_.comm(), std::move(visitor_traces_));
    ByRank<double> jumps(visits.size());
    for (std::size_t rank = 0; rank < visits.size(); ++rank) {
      for (const Visit& visit : visits[rank]) {
        jumps[rank].push_back(receive(visit, &traces[rank][jumps[rank].size() * layout_.size()]));
      }
    }
    const std::vector<double> answers = joined(exchange(nodes_.comm(), std::move(jumps)));
    const std::vector<Side> sides = joined(visitors_);
    for (std::size_t i = 0; i < sides.size(); ++i) charge(sides[i], answers[i]);
  }

  const Nodes& nodes_;
  std::span<const double> fields_;
  const BalanceLaw& law_;
  int rank_ = rank_in(nodes_.comm());
  RegionIndex regions_;
  TraceLayout layout_;
  std::vector<std::size_t> first_traces_{0};  // by region
  std::vector<double> traces_;                // of the sides on the boundaries of regions
  std::vector<double> region_traces_;         // of all sides in one region
  std::vector<double> squares_;
  std::vector<int> numbers_;
  std::map<const Element*, CellResidual> residuals_;
  std::map<std::pair<const Element*, FacetCorners>, FacetMatch> matches_;
  ByRank<Visit> visits_;
  ByRank<double> visitor_traces_;
  ByRank<Side> visitors_;
};

}  // namespace

BalanceLaw::BalanceLaw(const Physics& of, const CoarseMesh& mesh) : physics(&of) {
  for (int c = 0; c < of.components(); ++c) {
    if (c == of.multiplier) continue;
    components.push_back(c);
    fixed.push_back(of.fixed(mesh, c));
  }
}

void BalanceLaw::at(const Cell& cell, const Vec3& xi, const Site& site, PointState& u, PointTerms& terms) const {
  if (discontinuous_multiplier) u[physics->multiplier.value()].value = discontinuous_multiplier(cell, xi);
  physics->terms(site, u, terms);
  for (const int c : components) terms[c].value -= physics->equations[c].source.in(site.tree)(site.position);
  if (terms[0].stiffness > 0) return;
  static PointJacobian jacobian;
  jacobian.clear();
  physics->linearise(site, u, jacobian);
  for (const int c : components) terms[c].stiffness = jacobian.diffusivity(c);
}

std::vector<double> squared_indicators(const Nodes& nodes, std::span<const double> fields, const BalanceLaw& law) {
  const LogScope scope("Estimate");
  std::vector<double> squares = Estimator(nodes, fields, law).run();
  raise_to_oscillation(nodes, fields, law, squares);
  return squares;
}

}  // namespace hangfem
