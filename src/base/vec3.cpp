#include "base/vec3.h"

#include <fmt/core.h>

namespace hangfem {

std::string to_string(const Vec3& position) {
  return fmt::format("({:g}, {:g}, {:g})", position[0], position[1], position[2]);
}

}  // namespace hangfem
