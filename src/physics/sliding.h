#pragma once

#include <memory>

#include "fem/operator/physics.h"

namespace hangfem {

/// The walls of -sliding, or null. Adds a line to the statement. Throws an InputError.
std::shared_ptr<const Normals> read_sliding(const CoarseMesh& mesh, Statement& statement);

}  // namespace hangfem
