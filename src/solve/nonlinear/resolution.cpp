#include "solve/nonlinear/resolution.h"

#include <fmt/core.h>

#include <cmath>

#include "base/error.h"
#include "base/thresholds.h"
#include "fem/operator/mixed_physics.h"
#include "fem/operator/mixed_terms.h"

namespace hangfem {
namespace {

// The norm of the subscales over that of the field. A scalar counts from its mean, since its zero is arbitrary.
double unresolved_share(MPI_Comm comm, std::span<const Subscales> components) {
  double unresolved = 0;
  double size = 0;
  for (const Subscales& own : components) {
    std::array sums{own.volume, own.sum, own.squares, own.unresolved};
    sum_over_ranks(comm, sums);
    const auto [volume, sum, squares, small_scales] = sums;
    unresolved += small_scales;
    size += components.size() > 1 ? squares : std::max(squares - sum * sum / volume, 1e-12 * squares);
  }
  return size > 0 ? std::sqrt(unresolved / size) : 0;
}

}  // namespace

std::string lack_of_resolution(const Equations& equations, std::span<const double> u, double ease) {
  const FunctionSpace& space = equations.space();
  const Form form = equations.form({u.begin(), u.end()}, ease);
  const auto& physics = dynamic_cast<const MixedPhysics&>(equations.physics());
  std::vector<Subscales> sums(space.components());
  collectively(space.comm(), [&] {
    for (const MixedBatch& batch : space.batches()) add_subscales(batch, form, sums);
  });
  for (int f = 0; f < space.field_count(); ++f) {
    const Field& field = space.field(f);
    if (field.is_multiplier) continue;
    const double share =
        unresolved_share(space.comm(), std::span(sums).subspan(space.first_component(f), field.components));
    if (!(share > Thresholds::unresolved_share)) continue;
    return fmt::format(
        "the mesh does not resolve the flow: about {:.1f}% of the {} lies below the scale of its "
        "cells, so {}",
        100 * share, field.name,
        physics.is_stabilised ? "the answer is smoother than the true one; refine or adapt the mesh"
                              : "it may oscillate; refine or adapt the mesh, or add -stabilise");
  }
  return "";
}

}  // namespace hangfem
