#include "constraint/prolongation.h"

#include <algorithm>
#include <cassert>
#include <numeric>

#include "base/log.h"
#include "fem/element/interpolation.h"
#include "fem/kernels/lane_kernels.h"

namespace hangfem {

Prolongation::Prolongation(const DofMap& coarse, const DofMap& fine)
    : coarse_(&coarse), fine_(&fine), patches_(find_coarse_patches(coarse.nodes(), fine.nodes())) {
  const int interior = fine.nodes().interior_count();
  int next = interior;
  for (const Batch& batch : fine.nodes().batches()) {
    SkeletonRows& rows = skeleton_rows_.emplace_back(SkeletonRows{next, {}});
    auto node = batch.skeleton.begin();
    for (const int position : batch.lattice->boundary_nodes()) {
      for (int lane = 0; lane < batch.lanes(); ++lane, ++node) {
        if (interior + *node != next || next == fine.owned_nodes()) continue;
        rows.positions.push_back(position * batch_width + lane);
        ++next;
      }
    }
    rows.positions.shrink_to_fit();
  }
  assert(next == fine.owned_nodes());  // Exactly one region writes each unknown.
}

const Prolongation::SkeletonRows& Prolongation::skeleton_rows_of(const CoarsePatches::Patch& patch) const {
  return skeleton_rows_[patch.batch - fine_->nodes().batches().data()];
}

template <class Real>
void Prolongation::prolong_add_component(const Real* coarse, Real* fine) const {
  const LogScope scope("RegionProlong");
  const int interior = coarse_->nodes().interior_count();
  Real* values = values_.get<Real>(patches_.value_count);
  std::copy_n(coarse, coarse_->owned_nodes(), values);
  coarse_->expand(values + interior);
  patches_.imports.pull(values);
  values[patches_.value_count - 1] = 0;

  const LaneKernels<Real>& kernels = lane_kernels<Real>();
  for (const CoarsePatches::Patch& patch : patches_.patches) {
    const Batch& batch = *patch.batch;
    const Interpolation& q = interpolation(*patch.lattice, *batch.lattice);
    const auto [in, out] = batch_buffers<Real>(batch.lattice->node_count());
    kernels.gather(q.coarse_nodes, batch.lanes(), patch.sources.data(), values, in);
    kernels.multiply(q.matrix, in, out);
    log_flops(2.0 * batch.lanes() * q.matrix.starts.back());
    kernels.update_interior(batch.lattice->interior_runs(), batch.lanes(), out,
                            {.kind = Update<Real>::Kind::add, .y = fine}, batch.first_interior);
    const auto& [first, positions] = skeleton_rows_of(patch);
    for (std::size_t k = 0; k < positions.size(); ++k) fine[first + k] += out[positions[k]];
  }
}

template <class Real>
void Prolongation::restrict_component(const Real* fine, Real* coarse, bool injects) const {
  const LogScope scope("RegionRestrict");
  Real* values = values_.get<Real>(patches_.value_count);
  std::fill_n(values, patches_.value_count, Real{0});

  const LaneKernels<Real>& kernels = lane_kernels<Real>();
  for (const CoarsePatches::Patch& patch : patches_.patches) {
    const Batch& batch = *patch.batch;
    const Interpolation& q = interpolation(*patch.lattice, *batch.lattice);
    const auto [in, out] = batch_buffers<Real>(batch.lattice->node_count());
    kernels.load_interior(batch.lattice->interior_runs(), batch.lanes(), fine + batch.first_interior, in);
    for (const std::ptrdiff_t node : batch.lattice->boundary_nodes()) {
      std::fill_n(in + node * batch_width, batch_width, Real{0});
    }
    const auto& [first, positions] = skeleton_rows_of(patch);
    for (std::size_t k = 0; k < positions.size(); ++k) in[positions[k]] = fine[first + k];
    kernels.multiply(injects ? q.injection : q.transpose, in, out);
    log_flops(2.0 * batch.lanes() * q.matrix.starts.back());
    kernels.scatter_add(q.coarse_nodes, batch.lanes(), patch.sources.data(), out, values);
  }

  patches_.imports.push_add(values);
  Real* skeleton = values + coarse_->nodes().interior_count();
  injects ? coarse_->add_ghosts_to_owners(skeleton) : coarse_->reduce(skeleton);
  std::copy_n(values, coarse_->owned_nodes(), coarse);
}

template <class Real>
void Prolongation::prolong_add(const Real* coarse, Real* fine) const {
  const int components = fine_->components();
  if (components == 1) return prolong_add_component(coarse, fine);
  Real* one_fine = component_.get<Real>(fine_->owned_nodes() + coarse_->owned_nodes());
  Real* one_coarse = one_fine + fine_->owned_nodes();
  if (!coarse_->held().empty()) {
    Real* free_part = std::copy_n(coarse, coarse_->size(), free_part_.get<Real>(coarse_->size())) - coarse_->size();
    coarse_->clear_held(free_part);
    coarse = free_part;
  }
  for (int c = 0; c < components; ++c) {
    take_component(coarse, components, c, coarse_->owned_nodes(), one_coarse);
    take_component(fine, components, c, fine_->owned_nodes(), one_fine);
    prolong_add_component(one_coarse, one_fine);
    put_component(one_fine, components, c, fine_->owned_nodes(), fine);
  }
}

template <class Real>
void Prolongation::restrict_to(const Real* fine, Real* coarse) const {
  restrict_all(fine, coarse, false);
}

void Prolongation::inject(const double* fine, double* coarse) const { restrict_all(fine, coarse, true); }

template <class Real>
void Prolongation::restrict_all(const Real* fine, Real* coarse, bool injects) const {
  const int components = fine_->components();
  if (components == 1) return restrict_component(fine, coarse, injects);
  Real* one_fine = component_.get<Real>(fine_->owned_nodes() + coarse_->owned_nodes());
  Real* one_coarse = one_fine + fine_->owned_nodes();
  for (int c = 0; c < components; ++c) {
    take_component(fine, components, c, fine_->owned_nodes(), one_fine);
    restrict_component(one_fine, one_coarse, injects);
    put_component(one_coarse, components, c, coarse_->owned_nodes(), coarse);
  }
  coarse_->clear_held(coarse);
}

template void Prolongation::prolong_add(const float*, float*) const;
template void Prolongation::prolong_add(const double*, double*) const;
template void Prolongation::restrict_to(const float*, float*) const;
template void Prolongation::restrict_to(const double*, double*) const;

OwnedMat Prolongation::assembled(bool of_one_component) const {
  const int idle = patches_.value_count - 1;
  std::vector<double> columns(patches_.value_count);  // global numbers of coarse nodes, which doubles hold exactly
  std::iota(columns.begin(), columns.end(), static_cast<double>(sum_before(fine_->comm(), coarse_->nodes().count())));
  patches_.imports.pull(columns.data());

  // Each row comes from the region that writes it in prolong_add.
  struct Source {
    const CoarsePatches::Patch* patch = nullptr;
    int lane = 0;
    int node = 0;
  };
  std::vector<Source> sources(fine_->nodes().count());
  for (const CoarsePatches::Patch& patch : patches_.patches) {
    const auto take = [&](int lane, int node) {
      if (patch.sources[lane] != idle) sources[fine_->nodes().number(*patch.batch, lane, node)] = {&patch, lane, node};
    };
    for (int lane = 0; lane < patch.batch->lanes(); ++lane) {
      for (int node = 0; node < patch.batch->lattice->node_count(); ++node) {
        if (fine_->nodes().number(*patch.batch, lane, node) < fine_->nodes().interior_count()) take(lane, node);
      }
    }
    for (const int position : skeleton_rows_of(patch).positions) take(position % batch_width, position / batch_width);
  }
  MatrixRows rows;
  for (const auto& [patch, lane, node] : std::span(sources).first(fine_->owned_nodes())) {
    if (patch == nullptr) {  // The coarse forest leaves its trees out.
      rows.end_row();
      continue;
    }
    const auto add = [&, &from = *patch, in_lane = lane](int source, double weight) {
      rows.add(static_cast<PetscInt>(columns[from.sources[source * from.batch->lanes() + in_lane]]), weight);
    };
    for_each_entry(interpolation(*patch->lattice, *patch->batch->lattice).matrix, node, add);
    rows.end_row();
  }
  return product_of(rows.matrix(fine_->comm(), coarse_->nodes().count(), of_one_component ? 1 : fine_->components()),
                    coarse_->expansion_matrix(of_one_component));
}

}  // namespace hangfem
