#include "mg/smoothers/vanka/split_patches.h"

#include <algorithm>
#include <cassert>
#include <cmath>
#include <map>

#include "base/log.h"
#include "fem/dofs/batch.h"
#include "mg/smoothers/subspaces/vanka_patches.h"
#include "mg/smoothers/vanka/patch_matrices.h"

namespace hangfem {
namespace {

constexpr int pressure = 1;  // among the fields

// Simplices stall with a quarter of this, and twice as much costs them an iteration.
double least_schur_share(const FunctionSpace& space) {
  if (!space.field(pressure).basis.continuous) return 0;
  return space.mesh().dimension() == 2 ? 0.1 : 0.04;
}

std::vector<PetscInt> foreign_unknowns(const FunctionSpace& space, const std::vector<Lists<PetscInt>>& patches) {
  std::vector<PetscInt> all;
  const int rank = rank_in(space.comm());
  for (int field = 0; field < space.field_count() && rank_count(space.comm()) > 1; ++field) {
    const auto add = [&](PetscInt first) {
      if (first >= space.rank_starts()[rank] && first < space.rank_starts()[rank + 1]) return;
      for (int c = 0; c < space.field(field).components; ++c) all.push_back(first + c);
    };
    std::ranges::for_each(patches[field].items(), add);
    for (int node = 0; space.field(field).basis.continuous && node < space.dofs(field).nodes().count(); ++node) {
      for (const FunctionSpace::Share& share : space.shares(field, node)) add(share.unknown);
    }
  }
  return all;
}

}  // namespace

PatchList::PatchList(const FunctionSpace& of) : PatchList(of, vanka_patches(of, pressure)) {}

// A group fills in the order of the patches, so those that follow each other find their unknowns in the cache.
PatchList::PatchList(const FunctionSpace& of, const std::vector<Lists<PetscInt>>& patches)
    : space(&of), overlap(of, foreign_unknowns(of, patches)) {
  assert(of.multiplier() == pressure && of.components() == of.field(0).components + of.field_count() - 1);
  std::map<PatchShape, std::pair<std::size_t, int>> unfilled;  // a group's first entry, and its next lane
  std::size_t solver_count = 0;
  for (int patch = 0; patch < patches[0].size(); ++patch) {
    PatchShape shape{of.field(0).components};
    for (int field = 0; field < of.field_count(); ++field) shape.nodes[field] = std::ssize(patches[field][patch]);
    auto& [first, lane] = unfilled[shape];
    if (lane == 0) {
      groups.push_back({shape, first = entries.size(), value_count, solver_count});
      entries.resize(first + shape.nodes_before(max_components) * batch_width, overlap.size());
      value_count += std::max(shape.first_sum(max_components), shape.solver_size()) * batch_width;
      solver_count += shape.solver_size() * batch_width;
    }
    std::size_t next = first + std::exchange(lane, (lane + 1) % batch_width);
    for (const Lists<PetscInt>& field : patches) {
      for (const PetscInt unknown : field[patch])
        entries[std::exchange(next, next + batch_width)] = overlap.local(unknown);
    }
  }
  entries.shrink_to_fit();
}

template <class Real>
SplitPatches<Real>::SplitPatches(const FunctionSpace& space, double damping)
    : list_(space), weights_(list_.vector_size()) {
  for (const int entry : list_.entries) ++weights_[entry];
  list_.overlap.halo().push_add(weights_.data());
  const double of_pressure = space.field(pressure).basis.continuous ? continuous_pressure_weight : 1;
  for (int i = 0; i < space.size(); ++i) {
    const bool is_pressure = i >= space.first_entry(pressure) && i < space.first_entry(pressure + 1);
    weights_[i] = static_cast<Real>(damping * (is_pressure ? of_pressure : 1) / std::max<double>(weights_[i], 1));
  }
  list_.overlap.halo().pull(weights_.data());
  weights_[list_.overlap.size()] = 1;
}

template <class Real>
void SplitPatches<Real>::factor(const Operator& matrix) {
  const LogScope scope("VankaFactor");
  const FunctionSpace& space = *list_.space;
  values_.assign(list_.value_count, 0);
  scales_.assign(list_.vector_size(), 0);
  add_patch_matrices(list_, matrix.mixed(), values_.data(), scales_.data());
  scales_[list_.overlap.size()] = 1;
  compliances_ = matrix.springs();
  for (Frame& each : compliances_) {  // It is a multiple of a projector.
    const double square = dot(each[0], each[0]) + dot(each[1], each[1]) + dot(each[2], each[2]);
    const double stiffness = square / (each[0][0] + each[1][1] + each[2][2]);
    for (Vec3& column : each) column = 1 / stiffness * (1 / stiffness * column);
  }
  const auto least_schur = static_cast<Real>(least_schur_share(space));
  for (const PatchGroup& group : list_.groups)
    patch_kernels<Real>().factor(group, list_.entries.data(), {scales_.data(), weights_.data(), least_schur},
                                 values_.data());
  for (int field = 0; field < space.field_count(); ++field) {
    const int count = space.field(field).components;
    for (int i = space.first_entry(field); i < space.first_entry(field + 1); i += count)
      std::fill_n(&scales_[i], count, scales_[i] > 0 ? 1 / std::sqrt(scales_[i]) : 0);
  }
}

template <class Real>
void SplitPatches<Real>::solve(Real* b, Real* x) const {
  const LogScope scope("VankaSolve");
  list_.overlap.halo().pull(b);
  std::fill(b + list_.overlap.size(), b + list_.vector_size(), Real{0});
  std::fill_n(x, list_.vector_size(), Real{0});
  patch_kernels<Real>().solve(list_.groups, list_.entries.data(), values_.data(), b, x);
  list_.overlap.halo().push_add(x);
  const DofMap& velocity = list_.space->dofs();
  velocity.clear_held(x);
  velocity.add_at_held(compliances_, b, x + velocity.components() * velocity.nodes().interior_count());
}

template class SplitPatches<float>;
template class SplitPatches<double>;

}  // namespace hangfem
