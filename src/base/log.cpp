#include "base/log.h"

#include <petscdm.h>

#include "base/petsc.h"

namespace hangfem {
namespace {

PetscErrorCode end_event(PetscLogEvent event) { return PetscLogEventEnd(event, nullptr, nullptr, nullptr, nullptr); }

}  // namespace

void log_flops(double count) { check(PetscLogFlops(count)); }

LogScope::LogScope(const char* name, Kind kind) : kind_(kind) {
  PetscBool active = PETSC_FALSE;
  check(PetscLogIsActive(&active));
  if (active == PETSC_FALSE) return;
  // Making a quadrature rule does this too, but only on ranks with cells. All must number their events alike.
  check(DMInitializePackage());
  if (kind == Kind::event) {
    check(PetscLogEventRegister(name, KSP_CLASSID, &number_));  // finds it, if it is there already
    check(PetscLogEventBegin(number_, nullptr, nullptr, nullptr, nullptr));
    return;
  }
  check(PetscLogStageGetId(name, &number_));
  if (number_ < 0) check(PetscLogStageRegister(name, &number_));
  check(PetscLogStagePush(number_));
}

LogScope::~LogScope() {
  if (number_ >= 0) succeeds(kind_ == Kind::event ? end_event(number_) : PetscLogStagePop());
}

}  // namespace hangfem
