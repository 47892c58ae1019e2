#pragma once

#include "fem/operator/physics.h"

namespace hangfem {

struct LaneSite;
struct LaneState;
class LaneJacobian;

/// A physics of several fields, of which the first is a velocity. Beside the terms at one point, which the estimator
/// takes, it gives them and their derivatives in the lanes of a batch, with the types of lane_terms.h. Its capacity
/// is 1.
class MixedPhysics : public Physics {
 public:
  /// Whether each equation is also tested along the streamlines (SUPG), unless it is the multiplier's.
  bool is_stabilised = false;

  virtual void lane_terms(const LaneSite& site, const LaneState& u, LaneState& terms) const = 0;
  /// Adds the same entries at all points of a batch.
  virtual void lane_jacobian(const LaneSite& site, const LaneState& u, LaneJacobian& jacobian) const = 0;
  /// Of a component that the velocity carries, for a Site::ease of 1.
  [[nodiscard]] virtual double diffusivity_of(int component) const = 0;
};

}  // namespace hangfem
