#include "solve/pencil.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

#include "base/error.h"

namespace hangfem {
namespace {

// Of the mean mass. With none, M̂ would not be definite.
constexpr double held_mass = 1e-8;

}  // namespace

Pencil::Pencil(const LinearSystem& system) : space_(&system.space()), work_(space_->vector()) {
  const MPI_Comm comm = space_->comm();
  const int rows = space_->size();
  collectively(comm, [&] { mass_.emplace(space_->nodes(), system.physics().capacity); });
  const std::vector<double> masses = mass_->multiply(std::vector(space_->value_count(), 1.0));
  mean_mass_ =
      global_sum(comm, std::reduce(masses.begin(), masses.end())) / static_cast<double>(space_->counts().dofs());
  double held = 0;
  for (const DofMap::HeldNode& each : space_->dofs().held())
    held += each.hold.projector[0][0] + each.hold.projector[1][1] + each.hold.projector[2][2];
  size_ = space_->counts().unknowns - std::llround(global_sum(comm, held));
  mass_matrix_ = make_shell(comm, rows, rows, {.multiply = std::bind_front(&Pencil::multiply_mass, this)});

  stiffness_ = shared(system.solver().matrix());
  const OwnedVec noise = space_->vector();
  check(VecSetRandom(noise, nullptr));
  check(MatMult(stiffness_, noise, work_));
  rounding_ = std::numeric_limits<double>::epsilon() * norm(work_) / (norm(noise) * mean_mass_);

  system.floating_parts().for_each_motion([&](std::span<const double> u) { add_rigid_mode(space_->unknowns_of(u)); });
  if (rigid_modes_.empty()) return;
  unanchored_.emplace(*space_, system.physics());
  stiffness_ = make_shell(comm, rows, rows, {.multiply = std::bind_front(&Pencil::multiply_unanchored, this)});
}

// A curved cell whose map has a higher degree than its element holds a rotation only nearly. The forces that this
// leaves would keep the other modes from converging.
void Pencil::multiply_unanchored(const double* x, double* y) const {
  unanchored_.value().apply(x, Update<double>{.y = y});
  check(VecPlaceArray(work_, y));
  for (std::size_t k = 0; k < inertias_.size(); ++k) check(VecAXPY(work_, -dot(work_, rigid_modes_[k]), inertias_[k]));
  check(VecResetArray(work_));
}

void Pencil::multiply_mass(const double* x, double* y) const {
  const DofMap& dofs = space_->dofs();
  check(VecPlaceArray(work_, x));
  const std::vector<double> u = space_->at_nodes(work_);
  check(VecResetArray(work_));
  check(VecPlaceArray(work_, y));
  space_->reduce(mass_->multiply(u), work_);
  check(VecResetArray(work_));
  for (const DofMap::HeldNode& each : dofs.held()) {
    const int first = dofs.entry_of(each);
    for (int k = 0, n = dofs.components(); k < n * n; ++k)
      y[first + k / n] += held_mass * mean_mass_ * each.hold.projector[k / n][k % n] * x[first + k % n];
  }
}

void Pencil::add_rigid_mode(OwnedVec motion) {
  OwnedVec weighted = space_->vector();
  check(MatMult(mass(), motion, weighted));
  for (const OwnedVec& other : rigid_modes_) check(VecAXPY(motion, -dot(weighted, other), other));
  check(VecScale(motion, 1 / std::sqrt(dot(weighted, motion))));
  check(MatMult(mass(), motion, weighted));
  rigid_modes_.push_back(std::move(motion));
  inertias_.push_back(std::move(weighted));
}

double Pencil::rayleigh_quotient(Vec x) const {
  const OwnedVec product = space_->vector();
  check(MatMult(stiffness(), x, product));
  const double energy = dot(x, product);
  check(MatMult(mass(), x, product));
  return energy / dot(x, product);
}

}  // namespace hangfem
