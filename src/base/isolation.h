#pragma once

#include <functional>
#include <optional>

#include "base/bytes.h"

namespace hangfem {

/// Runs `work` in a child process, for a library that may crash on a broken file. Returns nothing if the child dies,
/// and passes on an InputError. The child's output is dropped, it must not use MPI, and it never outlives this process.
std::optional<Bytes> run_isolated(const std::function<Bytes()>& work);

}  // namespace hangfem
