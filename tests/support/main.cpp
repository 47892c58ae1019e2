#include <gtest/gtest.h>

#include <iostream>

#include "base/communication.h"
#include "base/petsc.h"

namespace {

// Ranks other than the first speak only of their failures.
class FailurePrinter : public testing::EmptyTestEventListener {
  void OnTestPartResult(const testing::TestPartResult& result) override {
    if (result.failed()) std::cerr << "rank " << hangfem::rank_in(MPI_COMM_WORLD) << ": " << result;
  }
};

}  // namespace

int main(int argc, char** argv) {
  testing::InitGoogleTest(&argc, argv);
  if (PetscInitialize(&argc, &argv, nullptr, nullptr) != 0) return 1;
  hangfem::capture_petsc_errors();
  if (hangfem::rank_in(MPI_COMM_WORLD) > 0) {
    testing::TestEventListeners& listeners = testing::UnitTest::GetInstance()->listeners();
    const std::unique_ptr<testing::TestEventListener> usual(listeners.Release(listeners.default_result_printer()));
    listeners.Append(std::make_unique<FailurePrinter>().release());
  }
  const int failed = RUN_ALL_TESTS();
  PetscFinalize();
  return failed;
}
