#include "mg/symmetry.h"

#include <array>
#include <cmath>

#include "base/options.h"

namespace hangfem {

bool may_be_unsymmetric(PC preconditioner, const PetscChoices& user) {
  PCType name = nullptr;
  check(PCGetType(preconditioner, &name));
  const std::string_view type = name;
  if (type == PCNONE || type == PCJACOBI || type == PCICC || type == PCCHOLESKY || type == PCLU) return false;
  return (type != PCHYPRE && type != PCGAMG) || user.tunes_amg_smoothers;
}

bool is_symmetric(PC preconditioner) {
  Mat matrix = nullptr;
  Owned<PetscRandom, PetscRandomDestroy> random;
  check(PCGetOperators(preconditioner, &matrix, nullptr));
  check(PetscRandomCreate(comm_of(matrix), random.out()));
  check(PetscRandomSetInterval(random, -1, 1));
  // Residuals of random errors weigh the rough modes, on which smoothers differ.
  std::array<OwnedVec, 2> residuals;
  std::array<OwnedVec, 2> corrections;
  for (int i = 0; i < 2; ++i) {
    check(MatCreateVecs(matrix, corrections[i].out(), residuals[i].out()));
    check(VecSetRandom(corrections[i], random));
    check(MatMult(matrix, corrections[i], residuals[i]));
    options::blame([&] { check_applied(preconditioner, PCApply(preconditioner, residuals[i], corrections[i])); });
  }
  const auto form = [&](int i, int j) { return dot(residuals[i], corrections[j]); };
  return std::abs(form(0, 1) - form(1, 0)) <= 1e-9 * std::abs(form(0, 0) + form(1, 1));
}

}  // namespace hangfem
