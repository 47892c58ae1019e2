#include "fem/estimator/estimator.h"

#include <algorithm>
#include <limits>
#include <map>

#include "base/cached.h"
#include "base/communication.h"
#include "base/error.h"
#include "base/log.h"
#include "base/memo.h"
#include "fem/dofs/region_index.h"
#include "fem/estimator/cell_residual.h"
#include "fem/estimator/data_jumps.h"
#include "fem/estimator/oscillation.h"
#include "fem/kernels/lane_kernels.h"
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
    std::vector<std::array<int, batch_width>> numbers(nodes_.batches().size());  // of each batch's regions
    for (const Lane& lane : regions_.lanes()) {
      numbers[lane.batch - nodes_.batches().data()][lane.lane] = static_cast<int>(regions.size());
      regions.push_back(lane.region());
    }
    collectively(nodes_.comm(), [&] {
      for (std::size_t b = 0; b < numbers.size(); ++b) integrate_inside(nodes_.batches()[b], numbers[b]);
      for (int region = 0; region < std::ssize(regions); ++region) mark_given_faces(region);
      for (std::size_t e = 0; e < layout_.equations; ++e) subtract_given_fluxes(e);
      if (law_.physics->sliding) keep_only_friction(*law_.physics->sliding);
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

  // The same in all lanes, for two sides of one size.
  Lanes jumps(const double* own, const double* other, const FacetMatch& match) {
    const std::size_t count = match.weights.size();
    Lanes sum = Lanes::Zero();
    matched_.resize(count * batch_width);
    for (std::size_t e = 0; e < layout_.equations; ++e) {
      lane_kernels<double>().multiply_dense(match.matrix, count, other + layout_.fluxes(e) * batch_width,
                                            matched_.data());
      Lanes integral = Lanes::Zero();
      for (std::size_t q = 0; q < count; ++q)
        integral += match.weights[q] * (at(own, layout_.fluxes(e) + q) + at(matched_.data(), q)).square();
      sum += integral / (2 * at(own, TraceLayout::stiffness(e)).max(at(other, TraceLayout::stiffness(e))));
    }
    return sum / at(other, TraceLayout::area);
  }

  void integrate_inside(const Batch& batch, const std::array<int, batch_width>& regions) {
    CellResidual residual(nodes_, batch, fields_, law_, layout_);
    const FaceWalk& walk = face_walk(*batch.lattice);
    const int facets = facet_count(regions[0]);
    const std::size_t size = layout_.size() * batch_width;
    lane_traces_.resize((facets + walk.slot_count) * size);
    const auto add = [&](int cell, const Lanes& squares) {
      for (int lane = 0; lane < batch.lanes(); ++lane) squares_[batch.cell_number(lane, cell)] += squares[lane];
    };
    for (const auto& [cell, faces] : walk.steps) {
      add(cell, residual(cell, lane_traces_.data()));
      for (int facet = 0; facet < facets; ++facet) {
        const auto [slot, other, match] = faces[facet];
        const double* own = &lane_traces_[facet * size];
        double* waiting = &lane_traces_[(facets + slot) * size];
        if (slot < 0) {
          keep_outer_traces(std::span(regions).first(batch.lanes()), {cell, facet}, own);
        } else if (other < 0) {
          std::copy_n(own, size, waiting);
        } else {
          const Lanes values = jumps(own, waiting, *match);
          add(cell, values * at(own, TraceLayout::width));
          add(other, values * at(waiting, TraceLayout::width));
        }
      }
    }
  }

  void keep_outer_traces(std::span<const int> regions, Lattice::Side side, const double* lanes) {
    const std::size_t offset = outer_side(regions[0], side).trace - &traces_[first_traces_[regions[0]]];
    for (const int region : regions) {
      double* kept = &traces_[first_traces_[region] + offset];
      for (std::size_t k = 0; k < layout_.size(); ++k) kept[k] = lanes[k * batch_width];
      ++lanes;
    }
  }

  void mark_given_faces(int region) {
    const Cell& root = regions_.lanes()[region].root();
    for (std::size_t e = 0; e < layout_.equations; ++e) {
      for (int facet = 0; facet < facet_count(region) && law_.fixed[e][root.tree()] != 0; ++facet) {
        const std::optional<int> of_tree = tree_facet(root, facet);
        if (!of_tree || !has(law_.fixed[e], {root.tree(), *of_tree})) continue;
        for (const Lattice::Side& part : lattice_of(region).sides_on(facet)) {
          outer_side(region, part).trace[TraceLayout::stiffness(e)] = std::numeric_limits<double>::infinity();
        }
      }
    }
  }

  double* trace_of(const CellFacet& side) {
    const Lane& lane = regions_.containing(side.cell.order);
    const int cell = lane.batch->lattice->cell_at(lane.root(), inner_point(side.cell));
    return outer_side(static_cast<int>(&lane - regions_.lanes().data()), {cell, side.facet}).trace;
  }

  // A wall bears any traction along the normals that hold the nodes.
  void keep_only_friction(const Normals& walls) {
    const int dimension = nodes_.mesh().dimension();
    for_each_facet(nodes_, walls.facets(), [&](const CellFacet& side) {
      double* trace = trace_of(side);
      for (std::size_t q = 0; const Vec3& normal : smooth_normals(nodes_.mesh(), walls, side)) {
        // A given component takes up its part of the normal.
        Vec3 free{};
        Vec3 traction{};
        for (int c = 0; c < dimension; ++c) {
          free[c] = std::isfinite(trace[TraceLayout::stiffness(c)]) ? normal[c] : 0;
          traction[c] = trace[layout_.fluxes(c) + q];
        }
        const double share = dot(traction, free) / std::max(dot(free, free), 1e-12);
        for (int c = 0; c < dimension; ++c) trace[layout_.fluxes(c) + q] -= share * free[c];
        ++q;
      }
    });
  }

  void subtract_given_fluxes(std::size_t e) {
    const auto subtract = [&](const CellFacet& side, std::size_t q, double flux) {
      trace_of(side)[layout_.fluxes(e) + q] -= side.share * flux * side.points[q].weight / side.rule->points[q].weight;
    };
    const int c = law_.components[e];
    for_each_given_flux(nodes_, law_.physics->equations[c].loads, law_.physics->robin, nodes_.component(fields_, c),
                        subtract);
  }

  const FacetMatch& match(const Element& element, const FacetCorners& corners) {
    std::uint64_t hash = corners.size;
    for (const auto& [x, y, z] : corners.points) hash = (hash + x + 5 * y + 25 * z) * 0x9e3779b97f4a7c15U;
    const std::pair key(&element, corners);
    return *recent_matches_.get(key, hash >> 32U,
                                [&](const FacetMatch*& found) { found = &match_facets(element, corners); });
  }

  void cross_facet(const Neighbourhood& neighbourhood, int region, int facet) {
    const Cell& root = regions_.lanes()[region].root();
    const Lattice& lattice = lattice_of(region);
    const std::optional<int> of_tree = tree_facet(root, facet);
    const CoarseMesh& mesh = nodes_.mesh();
    std::optional<int> tree = of_tree ? mesh.tree_across({root.tree(), *of_tree}) : root.tree();
    const bool is_ragged = tree && mesh.depth(*tree) != mesh.depth(root.tree());
    const Crossing crossing = of_tree && tree && !is_ragged ? mesh.crossing({root.tree(), *of_tree}) : Crossing();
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
      const Cell cell = lattice.cell(part.cell, root);
      const Point& centre = facet_centre(cell.shape, part.facet);
      if (is_ragged) tree = mesh.tree_beyond({root.tree(), cell.to_tree(centre, facet_centre_size)});
      const auto carried = [&](const Point& point, int size) {
        if (is_ragged) return mesh.point_in(*tree, mesh.name({root.tree(), cell.to_tree(point, size)})).value();
        return of_tree ? crossing(cell.to_tree(point, size)) : cell.to_tree(point, size);
      };
      Visit visit{.level = mesh.level(cell),
                  .inside = of_tree ? carried(centre, facet_centre_size) : beyond_facet(cell, part.facet),
                  .corners = {}};
      if (!other || other->region.root.tree() != tree || !other->region.root.contains(visit.inside))
        other = neighbourhood.region_at({*tree, visit.inside});
      if (!other ||
          std::pair(mesh.leaf_level(other->region), other->region.root.order) > std::pair(visit.level, root.order)) {
        continue;
      }
      visit.region = other->index;
      for (const Point& corner : table(cell.shape).facet_corners[part.facet])
        visit.corners.points[visit.corners.count++] = carried(corner, 1);
      send(visit, other->rank, side);
    }
  }

  void send(const Visit& visit, int rank, Side side) {
    if (rank == rank_) return charge(side, receive(visit, side.trace));
    visits_[rank].push_back(visit);
    visitor_traces_[rank].insert(visitor_traces_[rank].end(), side.trace, side.trace + layout_.size());
    visitors_[rank].push_back(side);
  }

  double receive(Visit visit, const double* trace) {
    const Cell& root = regions_.lanes()[visit.region].root();
    const Lattice& lattice = lattice_of(visit.region);
    const int number = lattice.cell_at(root, visit.inside);
    const Cell cell = lattice.cell(number, root);
    visit.level += nodes_.mesh().depth(root.tree());
    visit.corners.size = std::int64_t{1} << (visit.level - cell.level);
    for (Point& point : std::span(visit.corners.points).first(visit.corners.count)) {
      point = cell.from_tree(point);
      for (std::int64_t& x : point) x = (x >> (max_level - visit.level)) / (tree_size >> max_level);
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
  Array<double> lane_traces_;                 // of one cell of a batch, and then those that wait
  Array<double> matched_;
  std::vector<double> squares_;

  Memo<std::pair<const Element*, FacetCorners>, const FacetMatch*> recent_matches_;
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
  without_sources(site, u, terms);
  for (const int c : components) terms[c].value -= physics->equations[c].source.in(cell)(site.position);
}

void BalanceLaw::without_sources(const Site& site, const PointState& u, PointTerms& terms) const {
  physics->terms(site, u, terms);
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
  if (law.physics->multiplier) discount_data_jumps(nodes, fields, law, squares);
  return squares;
}

}  // namespace hangfem
