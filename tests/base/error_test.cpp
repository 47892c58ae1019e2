#include "base/error.h"

#include <gtest/gtest.h>

#include <cstdlib>

#include "base/communication.h"
#include "base/isolation.h"
#include "support/runs.h"

namespace hangfem::test {
namespace {

TEST(Errors, OneRanksErrorReachesAll) {
  const auto fail_on_last_rank = [] {
    if (rank_in(MPI_COMM_WORLD) == rank_count(MPI_COMM_WORLD) - 1) throw InputError("only here");
  };
  EXPECT_EQ(refusal([&] { collectively(MPI_COMM_WORLD, fail_on_last_rank); }), "only here");
}

TEST(Isolation, PassesOnResultsAndErrorsAndSurvivesACrash) {
  EXPECT_EQ(run_isolated([] { return Bytes(300000, 'a'); }), Bytes(300000, 'a'));
  EXPECT_EQ(refusal([] { run_isolated([]() -> Bytes { throw InputError("bad"); }); }), "bad");
  EXPECT_FALSE(run_isolated([]() -> Bytes { std::abort(); }));
}

}  // namespace
}  // namespace hangfem::test
