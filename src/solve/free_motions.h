#pragma once

#include <span>
#include <string>
#include <vector>

#include "fem/operator/physics.h"

namespace hangfem {

/// A rigid motion. That of a scalar is a shift along x, which stands for a constant.
struct Motion {
  Vec3 centre{};
  Vec3 shift{};
  Vec3 turn{};

  [[nodiscard]] Vec3 at(const Vec3& position) const { return shift + cross(turn, position - centre); }
  [[nodiscard]] bool is_rotation() const { return turn != Vec3{}; }
};

/// A connected part of the domain, and the motions that cost it no energy.
struct FreeBody {
  std::vector<int> trees;
  std::vector<Motion> motions;  ///< first the translations; each shift or turn has the length 1
  double doubt = 0;             ///< how far they may leave curved walls, as a share of their size
};

/// For diffusion, the parts in which no condition or reaction fixes the level of u at the physics' start. For a vector,
/// the bodies, as joined by faces, that the supports of the first field do not hold. Throws an InputError if such a one
/// hangs on another by an edge or a point. Collective.
std::vector<FreeBody> free_bodies(const Physics& physics, const Forest& forest, Basis basis);

/// Such as "move along x, and to rotate about z through (1, 0, 0)".
std::string describe(std::span<const Motion> motions);

}  // namespace hangfem
