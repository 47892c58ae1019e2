#include "base/isolation.h"

#include <gmock/gmock.h>
#include <unistd.h>

#include <cstdlib>

#include "base/error.h"
#include "support/runs.h"

namespace hangfem::test {
namespace {

char count_threads() {
  int count = 0;
#pragma omp parallel num_threads(2) reduction(+ : count)
  ++count;
  return static_cast<char>(count);
}

TEST(Isolation, TheChildCanUseOpenMPAfterItsParentHas) {
  EXPECT_EQ(count_threads(), 2);
  const auto work = [] {
    alarm(60);  // ends a child that hangs
    return Bytes{count_threads()};
  };
  EXPECT_EQ(run_isolated(work), Bytes{2});
}

TEST(Isolation, TellsAnErrorFromADeath) {
  EXPECT_EQ(refusal([] { run_isolated([]() -> Bytes { throw InputError("bad"); }); }), "bad");
  EXPECT_EQ(run_isolated([]() -> Bytes { std::abort(); }), std::nullopt);
  EXPECT_EQ(run_isolated([]() -> Bytes { _exit(0); }), std::nullopt);
}

}  // namespace
}  // namespace hangfem::test
