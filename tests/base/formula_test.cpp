#include "base/formula.h"

#include <gmock/gmock.h>

#include <numbers>

#include "support/runs.h"

namespace hangfem::test {
namespace {

using testing::AllOf;
using testing::HasSubstr;

TEST(Formula, KnowsPositionStepAndPi) {
  const Formula formula("-f", "x + 10*y + 100*z + 1000*k + pi", Formula::Variables::position_and_step);
  EXPECT_DOUBLE_EQ(formula({1, 2, 3}, 4), 4321 + std::numbers::pi);
  EXPECT_FALSE(formula.constant());
  EXPECT_EQ(Formula("-f", "2^3").constant(), 8.0);
  EXPECT_EQ(Formula("-f", "x == 1 && y <= 2 && z != 0")({1, 2, 3}), 1);
}

TEST(Formula, SquaresBindAsInMathematics) {
  const std::vector<std::pair<std::string, double>> cases{
      {"-(x+1)^2", -9},          {"(x+1)^2-(y)^2 *2", -9}, {"2^(y)^2", 512},       {"(x)^2^3", 256},
      {"(x)^20", 1048576},       {"(z)^2.5", 32},          {"(x)^2e0", 4},         {"((x)^2)^2", 16},
      {"sqrt(z+5)^2/3", 3},      {"1/(x)^2", 0.25},        {"max((x)^2,1)^2", 16}, {"(x)^2<5 ? (y)^2 : 0", 9},
      {"-abs(x)^2+-(y)^2", -13}, {"2*-(x)^2", -8}};
  for (const auto& [text, value] : cases) EXPECT_DOUBLE_EQ(Formula("-f", text)({2, 3, 4}), value) << text;
}

TEST(Formula, RefusesWhatItCannotMean) {
  for (const char* text : {"sin(", "x y", "k", "x=0", "1,2", "", "1/0"}) {
    EXPECT_THAT(refusal([&] { const Formula formula("-rhs", text); }), HasSubstr("-rhs")) << text;
  }
}

TEST(Formula, NamesThePlaceOfABadValue) {
  EXPECT_THAT(refusal([] {
                Formula("-f", "sqrt(x)")({-1, 2, 3});
              }),
              AllOf(HasSubstr("finite"), HasSubstr("(-1, 2, 3)")));
  EXPECT_THAT(refusal([] {
                std::ignore = Formula("-a", "x").positive_at({0, 1, 0});
              }),
              HasSubstr("-a must be positive"));
}

}  // namespace
}  // namespace hangfem::test
