#include "mg/smoothers/regions/lane_smoother.h"

#include <algorithm>

#include "base/cached.h"
#include "fem/kernels/lane_kernels.h"

namespace hangfem {
namespace {

// Each colour follows one layer behind the colour before. So a node sees the values that it would see if the colours
// came one after the other, but a sweep is a single pass over the region.
std::vector<LaneVisit> list_visits(const Lattice& lattice, int colours) {
  std::vector<LaneVisit> visits;
  const LatticeGraph& graph = lattice_graph(lattice);
  for (const int node : graph.interior_nodes) {
    const Point& point = lattice.points()[node];
    LaneVisit& visit = visits.emplace_back(
        LaneVisit{lattice.ordinal(node), static_cast<int>((point[0] + point[1] + point[2]) % colours)});
    for (std::size_t k = 0; k < graph.offsets.size(); ++k) {
      visit.rows[graph.offsets[k] / 3] = graph.around(node)[k] - box_offset(graph.offsets[k])[0];
    }
  }
  const auto time = [&](const LaneVisit& visit) {
    const Point& point = lattice.points()[graph.interior_nodes[visit.ordinal]];
    return std::pair(point[lattice.element().dimension() - 1] + visit.colour, visit.colour);
  };
  std::stable_sort(visits.begin(), visits.end(),
                   [&](const LaneVisit& a, const LaneVisit& b) { return time(a) < time(b); });
  return visits;
}

}  // namespace

LaneSmoother::LaneSmoother(const Stiffness& stiffness, const OperatorRows& rows, const RegionPlan& plan)
    : space_(&rows.space()) {
  for (std::size_t b = 0; b < stiffness.nodes().batches().size(); ++b) {
    Regions regions{.batch = &stiffness.nodes().batches()[b], .weights = {}, .gains = {}};
    const LatticeGraph& graph = rows.stencils(b).graph();
    Array<double> weights(std::size_t{box_size} * batch_width);
    Array<double> gains;
    for (int lane = 0; lane < regions.batch->lanes(); ++lane) {
      if (!relaxes_in_lanes(stiffness, plan, b, lane)) continue;
      const lfa::Choice& choice = plan.in_tree(regions.batch->roots[lane].tree());
      const double* stencil = rows.stencils(b).at(lane, graph.interior_nodes.front());
      for (const int offset : graph.offsets) weights[offset * batch_width + lane] = *stencil++;
      regions.colours = choice.stage.colours();
      gains.resize(static_cast<std::size_t>(regions.colours) * batch_width);
      for (int colour = 0; colour < regions.colours; ++colour) {
        gains[colour * batch_width + lane] = choice.stage.weights[colour] / weights[box_size / 2 * batch_width + lane];
      }
      regions.sweeps[0][lane] = choice.sweeps.pre;
      regions.sweeps[1][lane] = choice.sweeps.post;
    }
    if (gains.empty()) continue;
    const Lattice& lattice = *regions.batch->lattice;
    regions.visits =
        &cached(std::pair(&lattice, regions.colours), [&] { return list_visits(lattice, regions.colours); });
    regions.weights = Reals(std::move(weights));
    regions.gains = Reals(std::move(gains));
    batches_.push_back(std::move(regions));
  }
}

int LaneSmoother::Regions::lanes_in(const Pass& pass) const {
  const auto takes_part = [&](int count) { return count >= pass.least_sweeps; };
  return static_cast<int>(std::count_if(sweeps[pass.side].begin(), sweeps[pass.side].end(), takes_part));
}

template <class Real>
void LaneSmoother::relax(const Pass& pass, const Real* b, Real* x) const {
  const LaneKernels<Real>& move = lane_kernels<Real>();
  Real* skeleton = skeleton_.get<Real>(space_->nodes().skeleton_count());
  std::copy(x + space_->nodes().interior_count(), x + space_->size(), skeleton);
  space_->expand(skeleton);
  for (const Regions& regions : batches_) {
    if (regions.lanes_in(pass) == 0) continue;
    const Batch& batch = *regions.batch;
    const Lattice& lattice = *batch.lattice;
    Real* gains = gains_.get<Real>(regions.colours * batch_width);
    for (int i = 0; i < regions.colours * batch_width; ++i) {
      gains[i] = regions.sweeps[pass.side][i % batch_width] >= pass.least_sweeps ? regions.gains.as<Real>()[i] : 0;
    }
    Real* values = batch_buffers<Real>(lattice.node_count()).first;
    move.load_interior(lattice.interior_runs(), batch.lanes(), x + batch.first_interior, values);
    move.gather(lattice.boundary_nodes(), batch.lanes(), batch.skeleton.data(), skeleton, values);
    relaxation_kernels<Real>().sweep({lattice.element().shape(), *regions.visits, pass.backwards,
                                      regions.weights.as<Real>(), gains, b + batch.first_interior, batch.lanes(),
                                      values});
    move.update_interior(lattice.interior_runs(), batch.lanes(), values, {.y = x}, batch.first_interior);
  }
}

template void LaneSmoother::relax(const Pass&, const float*, float*) const;
template void LaneSmoother::relax(const Pass&, const double*, double*) const;

double LaneSmoother::work(const Pass& pass) const {
  double sum = 0;
  for (const Regions& regions : batches_) {
    const std::size_t entries = regions.visits->size() * lattice_graph(*regions.batch->lattice).offsets.size();
    sum += regions.lanes_in(pass) * static_cast<double>(entries);
  }
  return sum;
}

}  // namespace hangfem
