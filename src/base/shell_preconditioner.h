#pragma once

#include <memory>
#include <string>

#include "base/petsc.h"

namespace hangfem {

/// What a PCSHELL does.
class ShellPreconditioner {
 public:
  ShellPreconditioner() = default;
  ShellPreconditioner(const ShellPreconditioner&) = delete;
  ShellPreconditioner& operator=(const ShellPreconditioner&) = delete;
  ShellPreconditioner(ShellPreconditioner&&) = delete;
  ShellPreconditioner& operator=(ShellPreconditioner&&) = delete;
  virtual ~ShellPreconditioner() = default;

  /// Sets x to an approximation of Â⁻¹b. Collective.
  virtual void apply(Vec b, Vec x) = 0;
  /// Describes it for -ksp_view. The viewer is one for text.
  virtual void view(PetscViewer viewer) const = 0;
};

/// Makes `pc` a PCSHELL, which owns `shell`.
void use_shell(PC pc, const std::string& name, std::unique_ptr<ShellPreconditioner> shell);

/// The shell that `use_shell` gave to `pc`.
template <class Shell = ShellPreconditioner>
Shell& shell_of(PC pc) {
  ShellPreconditioner* shell = nullptr;
  check(PCShellGetContext(pc, &shell));
  return dynamic_cast<Shell&>(*shell);
}

}  // namespace hangfem
