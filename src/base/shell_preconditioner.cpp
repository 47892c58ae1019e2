#include "base/shell_preconditioner.h"

namespace hangfem {
namespace {

PetscErrorCode apply(PC pc, Vec b, Vec x) {
  return callback([&] { shell_of(pc).apply(b, x); });
}

PetscErrorCode view(PC pc, PetscViewer viewer) {
  return callback([&] {
    PetscViewerType type = nullptr;
    check(PetscViewerGetType(viewer, &type));
    if (std::string(type) == PETSCVIEWERASCII) shell_of(pc).view(viewer);
  });
}

PetscErrorCode destroy(PC pc) {
  return callback([&] { const std::unique_ptr<ShellPreconditioner> shell(&shell_of(pc)); });
}

}  // namespace

void use_shell(PC pc, const std::string& name, std::unique_ptr<ShellPreconditioner> shell) {
  check(PCSetType(pc, PCSHELL));
  check(PCShellSetName(pc, name.c_str()));
  check(PCShellSetContext(pc, shell.release()));
  check(PCShellSetDestroy(pc, destroy));
  check(PCShellSetApply(pc, apply));
  check(PCShellSetView(pc, view));
}

}  // namespace hangfem
