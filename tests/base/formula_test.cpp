#include "base/formula.h"

#include <gmock/gmock.h>

#include <numbers>
#include <numeric>
#include <random>

#include "support/runs.h"

namespace hangfem::test {
namespace {

using testing::AllOf;
using testing::HasSubstr;

TEST(Formula, KnowsPositionStepAndPi) {
  const Formula formula("-f", "x + 10*y + 100*z + 1000*k + pi", Formula::Variables::in_cell_and_step);
  EXPECT_DOUBLE_EQ(formula({1, 2, 3}, 4), 4321 + std::numbers::pi);
  EXPECT_FALSE(formula.constant());
  EXPECT_EQ(Formula("-f", "2^3").constant(), 8.0);
  EXPECT_EQ(Formula("-f", "x == 1 && y <= 2 && z != 0")({1, 2, 3}), 1);
}

TEST(Formula, KnowsItsDerivativeByU) {
  const auto slope = [](const std::string& text, double u) {
    return Formula("-f", text, Formula::Variables::position_and_u).slope({2, 3, 4}, u);
  };
  EXPECT_DOUBLE_EQ(slope("x*u^4 - u/y + z", 3), 216 - 1.0 / 3);
  EXPECT_DOUBLE_EQ(slope("exp(1e9*u)", 0), 1e9);
  EXPECT_DOUBLE_EQ(slope("sqrt(u)*sin(u) + ln(u)/cos(u)", 1), std::sin(1) / 2 + std::cos(1) + 1 / std::cos(1));
  EXPECT_DOUBLE_EQ(slope("u > x ? min(u^2, 5*u) : -abs(u)", 6), 5);
  EXPECT_DOUBLE_EQ(slope("u > x ? min(u^2, 5*u) : -abs(u)", -1), 1);
  EXPECT_NEAR(slope("u^2.5 + x^u + tanh(u)", 1), 2.5 + 2 * std::numbers::ln2 + std::pow(std::cosh(1), -2), 1e-8);
  EXPECT_EQ(slope("abs(u - 20)^0.25*(u - 20)", 20), 0);  // natural convection, at the ambient temperature
  EXPECT_THAT(refusal([] { Formula("-dirichlet", "u"); }), HasSubstr("not a formula in x, y, z and pi"));
}

TEST(Formula, SquaresBindAsInMathematics) {
  const std::vector<std::pair<std::string, double>> cases{
      {"-(x+1)^2", -9},          {"(x+1)^2-(y)^2 *2", -9}, {"2^(y)^2", 512},       {"(x)^2^3", 256},
      {"(x)^20", 1048576},       {"(z)^2.5", 32},          {"(x)^2e0", 4},         {"((x)^2)^2", 16},
      {"sqrt(z+5)^2/3", 3},      {"1/(x)^2", 0.25},        {"max((x)^2,1)^2", 16}, {"(x)^2<5 ? (y)^2 : 0", 9},
      {"-abs(x)^2+-(y)^2", -13}, {"2*-(x)^2", -8}};
  for (const auto& [text, value] : cases) EXPECT_DOUBLE_EQ(Formula("-f", text)({2, 3, 4}), value) << text;
}

TEST(Formula, DrawsEvenlyAndIndependentlyForNeighbours) {
  Formula formula("-f", "random", Formula::Variables::in_cell);
  formula.set_seed(3);
  constexpr int count = 10000;
  std::array<int, 16> pairs{};
  int last = 0;
  for (int cell = 0; cell < count; ++cell) {
    const auto [row, column] = std::div(cell, 100);
    formula.enter({0.01 * column, 0.01 * row, 0}, 0.01);
    const auto quarter = static_cast<int>(4 * formula({}));
    ++pairs.at(4 * std::exchange(last, quarter) + quarter);
  }
  for (const int found : pairs) EXPECT_NEAR(found, count / 16.0, 100);  // four standard deviations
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
                std::ignore = Formula("-a", "x").at({0, 1, 0}, Bounds::positive());
              }),
              HasSubstr("-a must be positive"));
}

// Brackets are left out at random, so the order of precedence decides.
std::string random_formula(std::mt19937& random, int depth) {
  const auto one_of = [&](std::initializer_list<const char*> words) {
    return std::string(words.begin()[random() % words.size()]);
  };
  const auto part = [&] { return random_formula(random, depth - 1); };
  const auto join = [](std::initializer_list<std::string> words) {
    return std::accumulate(words.begin(), words.end(), std::string());
  };
  switch (depth == 0 ? 0 : random() % 8) {
    case 0:
      return one_of({"x", "y", "z", "-x", "pi*y", "2.5e-1*z", "x^2", "y^-3", "z^4", "(x+_e)"});
    case 1:
      return join({one_of({"sin(", "cos(", "exp(", "abs(", "atan(", "tanh(", "sign(", "-("}), part(), ")"});
    case 2:
      return join({one_of({"sqrt", "ln", "log", "log10", "log2"}), "(.1+abs(", part(), "))"});
    case 3:
      return join({one_of({"min(", "max(", "sum(", "avg(", "atan2("}), part(), ", ", part(), ")"});
    case 4:
      return join({"(", part(), " ? ", part(), " : ", part(), ")"});
    case 5:
      return join({part(), one_of({"<", ">", "<=", ">=", "==", "!=", "&&", "||"}), "0.37+", part()});
    default:
      return join({part(), one_of({"+", "-", "*", "/"}), "(", part(), ")"});
  }
}

TEST(Formula, KnowsItsGradientOnArrays) {
  constexpr std::size_t count = Positions::granule;
  std::array<std::array<double, count>, 3> coordinates{};
  for (std::size_t i = 0; i < 3 * count; ++i) coordinates[i % 3][i / 3] = 1.3 + 0.6 * std::sin(static_cast<double>(i));
  const Positions positions{{coordinates[0].data(), coordinates[1].data(), coordinates[2].data()}, count};
  std::array<double, 4 * count> values{};
  const std::vector<std::array<const char*, 4>> cases{
      {"y", "0", "1", "0"},
      {"x^3*y - z/x + tanh(2)", "3*x^2*y + z/x^2", "x^3", "-1/x"},
      {"sin(2*x)*cos(y*z)", "2*cos(2*x)*cos(y*z)", "-z*sin(2*x)*sin(y*z)", "-y*sin(2*x)*sin(y*z)"},
      {"exp(-x) + ln(x*y) + sqrt(z)", "1/x - exp(-x)", "1/y", "0.5/sqrt(z)"},
      {"abs(x - 1.2) + (y < 1.3 ? z : max(x, y))", "sign(x - 1.2) + (y >= 1.3 && x > y)", "y >= 1.3 && y >= x",
       "y < 1.3"}};
  for (const auto& texts : cases) {
    ASSERT_TRUE(Formula("f", texts[0]).differentiate(positions, values.data())) << texts[0];
    for (std::size_t i = 0; i < values.size(); ++i)
      EXPECT_NEAR(values[i], Formula("f", texts[i / count])(positions[i % count]), 1e-13) << texts[i / count];
  }
  EXPECT_FALSE(Formula("f", "atan2(y, x)").differentiate(positions, values.data()));
  EXPECT_FALSE(Formula("f", "sqrt(abs(x - 1.3))").differentiate(positions, values.data()));
}

TEST(Formula, GivesTheSameOnArrays) {
  std::mt19937 random(7);
  constexpr std::size_t count = 13 * Positions::granule;
  std::array<std::array<double, count>, 3> coordinates{};
  for (auto& list : coordinates)
    std::ranges::generate(list, [&] { return std::uniform_real_distribution(0.7, 1.9)(random); });
  const Positions positions{{coordinates[0].data(), coordinates[1].data(), coordinates[2].data()}, count};
  std::vector<std::string> texts{"-2^2*x",
                                 "2^3^x",
                                 "2^-x*3",
                                 "-x^2",
                                 "x/y/z",
                                 "x - y - z",
                                 "x<1 ? 1 : y<1 ? 2 : 3",
                                 "sin(1e6*x)",
                                 "exp(-900*x)",
                                 "x<1 || y<1 && z<1",
                                 "SQRT(X)",
                                 "max(x,y,z,1.5)",
                                 "(x+y)^3",
                                 "x^y"};
  while (texts.size() < 400) texts.push_back(random_formula(random, 3));
  for (const std::string& text : texts) {
    const Formula formula("f", text);
    std::array<double, count> values{};
    formula.sample(positions, values.data());
    for (std::size_t i = 0; i < count; ++i) {
      const double expected = formula.sample(positions[i]);
      if (!std::isfinite(expected)) continue;
      ASSERT_NEAR(values[i], expected, 1e-9 * (1 + std::abs(expected))) << text;
    }
  }
}

TEST(Formula, NamesThePointOfAnArrayThatIsOutOfBounds) {
  std::array<double, Positions::granule> x{};
  std::array<double, Positions::granule> values{};
  x[11] = 2;
  const Positions positions{{x.data(), x.data(), x.data()}, x.size()};
  const auto message = [&](const char* text, Bounds bounds) {
    return refusal([&] { Formula("-a", text).evaluate(positions, values.data(), bounds); });
  };
  EXPECT_EQ(message("1 - x", Bounds::positive()), "-a must be positive, but is -1 at (2, 2, 2)");
  EXPECT_EQ(message("1/(2 - x)", Bounds::positive()), "-a must be finite, but is inf at (2, 2, 2)");
  EXPECT_EQ(message("x", Bounds::not_negative()), "");
}

}  // namespace
}  // namespace hangfem::test
