#include <gmock/gmock.h>

#include <numbers>

#include "base/communication.h"
#include "base/warning.h"
#include "hangfem/physics.h"
#include "support/runs.h"

namespace hangfem::test {
namespace {

using testing::HasSubstr;

// With hanging nodes of two levels.
Mesh patchy(const std::string& name) {
  Mesh mesh(MPI_COMM_WORLD, HANGFEM_SOURCE_DIR "/inputs/meshes/" + name + ".msh");
  for (int step = 0; step < 2; ++step)
    mesh.refine([](const Position& x, int /*level*/) { return x[0] > 0 && x[1] > 0; });
  return mesh;
}

double quadratic(const Position& x) { return 2 + x[0] * x[0] + x[0] * x[1]; }
Position slope(const Position& x) { return {2 * x[0] + x[1], x[0], 0}; }
double zero(const Position& /*x*/) { return 0; }

// −∇·((2 + x)∇u) + wind·∂u/∂x + u^power
template <Kind TheKind>
struct Scalar {
  static constexpr Kind kind = TheKind;
  double wind = 0;
  double power = 1;

  template <class Number>
  Terms<Number> operator()(const Position& x, const Unknown<Number>& u) const {
    return {(2 + x[0]) * u.gradient, wind * u.gradient[0] + pow(u.value, power)};
  }

  [[nodiscard]] Problem with_quadratic_solution() const {
    Problem problem;
    problem.set_source([*this](const Position& x) {
      return (wind - 1) * slope(x)[0] - 2 * (2 + x[0]) + std::pow(quadratic(x), power);
    });
    problem.set_flux("right", [](const Position& x) { return (2 + x[0]) * slope(x)[0]; });
    for (const char* side : {"left", "bottom", "top"}) problem.set_value(side, quadratic);
    return problem;
  }
};

template <Kind TheKind>
void expect_exact_with_every_solver(const Scalar<TheKind>& equation) {
  for (const char* name : {"square_quad", "square_mixed"}) {
    for (const std::string solver :
         {"", "-cycle w -hierarchy refinement", "-pc_type mg", "-operator_type assembled", "-smoother ssc",
          "-smoother bpwx_dd -hierarchy refinement", "-pc_type hypre", "-adapt_steps 1", "-smoother clusters"}) {
      const Solution u(patchy(name), equation, equation.with_quadratic_solution(),
                       "-quiet -degree 2 -refine_uniform 1 " + solver);
      EXPECT_LT(u.l2_error(quadratic), 1e-7) << name << solver;
      EXPECT_NEAR(u.at({0.3, -0.4, 0}), quadratic({0.3, -0.4, 0}), 1e-7) << name << solver;
    }
  }
}

bool on_odd_ranks() { return rank_count(MPI_COMM_WORLD) % 2 == 1; }

TEST(Solution, OfADefiniteEquationIsExact) {
  if (!on_odd_ranks()) GTEST_SKIP();
  expect_exact_with_every_solver(Scalar<Kind::definite>{});
}

// The elements hold it, and BDF2 is exact for what is linear in time.
template <Kind TheKind>
void expect_exact_in_time(const Scalar<TheKind>& equation) {
  Problem problem;
  problem.set_capacity([](const Position& x) { return 3 + x[1]; });
  problem.set_start(quadratic);
  problem.set_source_in_time([&](const Position& x, double t) {
    const double fluxes = (equation.wind - 1) * slope(x)[0] - 2 * (2 + x[0]);
    return (3 + x[1]) * quadratic(x) + (1 + t) * fluxes + std::pow((1 + t) * quadratic(x), equation.power);
  });
  problem.set_flux_in_time("right", [](const Position& x, double t) { return (1 + t) * (2 + x[0]) * slope(x)[0]; });
  for (const char* side : {"left", "bottom", "top"})
    problem.set_value_in_time(side, [](const Position& x, double t) { return (1 + t) * quadratic(x); });
  const Solution u(patchy("square_mixed"), equation, problem, "-quiet -degree 2 -time_end 1 -time_step 0.25");
  EXPECT_LT(u.l2_error([](const Position& x) { return 2 * quadratic(x); }), 1e-6);
}

TEST(Solution, InTimeIsExactForEveryKind) {
  if (!on_odd_ranks()) GTEST_SKIP();
  expect_exact_in_time(Scalar<Kind::definite>{});
  expect_exact_in_time(Scalar<Kind::linear>{.wind = 3});
  expect_exact_in_time(Scalar<Kind::nonlinear>{.wind = 1, .power = 2});
}

struct Laplace {
  static constexpr Kind kind = Kind::definite;

  template <class Number>
  Terms<Number> operator()(const Position& /*x*/, const Unknown<Number>& u) const {
    return {u.gradient, 0};
  }
};

TEST(Solution, HasTheEigenvaluesOfTheSquare) {
  if (!on_odd_ranks()) GTEST_SKIP();
  Problem problem;
  problem.set_capacity([](const Position& /*x*/) { return std::numbers::pi * std::numbers::pi / 4; });
  for (const char* side : {"left", "right", "bottom", "top"}) problem.set_value(side, zero);
  const Solution u(patchy("square_mixed"), Laplace(), problem, "-quiet -degree 3 -refine_uniform 1 -modes 3");
  EXPECT_THAT(u.eigenvalues(), testing::Pointwise(testing::DoubleNear(1e-3), std::vector{2.0, 5.0, 5.0}));
}

TEST(Solution, OfAnUnsymmetricEquationIsExact) {
  if (!on_odd_ranks()) GTEST_SKIP();
  expect_exact_with_every_solver(Scalar<Kind::linear>{.wind = 5});
}

TEST(Solution, OfANonlinearEquationIsExact) {
  if (!on_odd_ranks()) GTEST_SKIP();
  expect_exact_with_every_solver(Scalar<Kind::nonlinear>{.wind = 5, .power = 3});
}

TEST(Solution, TakesFewIterationsOnAnyMesh) {
  if (rank_count(MPI_COMM_WORLD) != 2) GTEST_SKIP();
  const Scalar<Kind::linear> linear{.wind = 30};
  const Scalar<Kind::nonlinear> nonlinear{.wind = 30, .power = 3};
  for (const std::string options : {"-quiet -refine_uniform 4", "-quiet -refine_uniform 6"}) {
    EXPECT_LE(Solution(patchy("square_mixed"), linear, linear.with_quadratic_solution(), options).iterations(), 15);
    EXPECT_LT(
        Solution(patchy("square_mixed"), nonlinear, nonlinear.with_quadratic_solution(), options).l2_error(quadratic),
        3e-3);
  }
}

// Point smoothing takes hundreds of iterations for each solve here.
TEST(Solution, TakesFewIterationsOnStretchedCells) {
  const Mesh mesh(MPI_COMM_WORLD, HANGFEM_SOURCE_DIR "/tests/cases/models/wall_layers.geo");
  const auto expect_exact = [&](const auto& equation, int most) {
    Problem problem;
    problem.set_source([&](const Position& x) {
      return (equation.wind - 1) * slope(x)[0] - 2 * (2 + x[0]) + std::pow(quadratic(x), equation.power);
    });
    problem.set_value("", quadratic);
    const Solution u(mesh, equation, problem, "-quiet -degree 2 -refine_uniform 3");
    EXPECT_LT(u.l2_error(quadratic), 1e-6);
    EXPECT_LE(u.iterations(), most);
  };
  expect_exact(Scalar<Kind::linear>{.wind = 5}, 30);
  expect_exact(Scalar<Kind::nonlinear>{.wind = 5, .power = 3}, 60);
}

// Plane stress with μ = 1 and λ = 2.
struct Sheet {
  static constexpr Kind kind = Kind::definite;
  static constexpr int components = 2;

  template <class Number>
  std::array<Terms<Number>, 2> operator()(const Position& /*x*/, const std::array<Unknown<Number>, 2>& u) const {
    const Number pressure = 2 * (u[0].gradient[0] + u[1].gradient[1]);
    const Number shear = u[0].gradient[1] + u[1].gradient[0];
    return {{{{{2 * u[0].gradient[0] + pressure, shear, 0}}, 0}, {{{shear, 2 * u[1].gradient[1] + pressure, 0}}, 0}}};
  }
};

// On rollers, a pull of 3 stretches it by 1 along x and by −1/2 along y.
TEST(Solution, HoldsOneComponentAlone) {
  Problem problem;
  problem.set_value("left", zero, 0);
  problem.set_value(
      "bottom", [](const Position& /*x*/) { return 0.5; }, 1);
  problem.set_flux(
      "right", [](const Position& /*x*/) { return 3; }, 0);
  const std::size_t warnings = warnings_so_far().size();
  for (const std::string solver :
       {"", "-degree 3", "-operator_type assembled", "-smoother ssc", "-coarse_operators galerkin"}) {
    const Solution u(patchy("square_mixed"), Sheet(), problem, "-quiet -refine_uniform 2 " + solver);
    EXPECT_LT(u.l2_error([](const Position& x) { return x[0] + 1; }, 0), 1e-7) << solver;
    EXPECT_LT(u.l2_error([](const Position& x) { return -x[1] / 2; }, 1), 1e-7) << solver;
    EXPECT_LE(u.iterations(), 25) << solver;
  }
  EXPECT_EQ(warnings_so_far().size(), warnings);
}

// −Δu + u^power of each component.
template <Kind TheKind>
struct Pair {
  static constexpr Kind kind = TheKind;
  static constexpr int components = 2;
  static constexpr double power = kind == Kind::nonlinear ? 3 : 1;

  template <class Number>
  std::array<Terms<Number>, 2> operator()(const Position& /*x*/, const std::array<Unknown<Number>, 2>& u) const {
    return {{{u[0].gradient, pow(u[0].value, power)}, {u[1].gradient, pow(u[1].value, power)}}};
  }
};

// Each component is given on a side of its own, where the other has a load.
template <Kind TheKind>
void expect_loads_beside_given_components() {
  const auto exact = [](int c) { return [c](const Position& x) { return 2 - (x[c] - 1) * (x[c] - 1) / 4; }; };
  Problem problem;
  for (const int c : {0, 1}) {
    problem.set_value(c == 0 ? "left" : "bottom", exact(c), c);
    problem.set_source([=](const Position& x) { return 0.5 + std::pow(exact(c)(x), Pair<TheKind>::power); }, c);
  }
  const Solution u(patchy("square_mixed"), Pair<TheKind>(), problem, "-quiet -degree 2 -refine_uniform 1");
  for (const int c : {0, 1}) EXPECT_LT(u.l2_error(exact(c), c), 1e-7) << c;
}

TEST(Solution, KeepsTheLoadsOfTheOtherComponents) {
  expect_loads_beside_given_components<Kind::definite>();
  expect_loads_beside_given_components<Kind::nonlinear>();
}

// Its form is symmetric.
struct Coupled {
  static constexpr Kind kind = Kind::definite;

  template <class Number>
  Terms<Number> operator()(const Position& /*x*/, const Unknown<Number>& u) const {
    return {{{u.gradient[0] + u.value, u.gradient[1], 0}}, u.gradient[0] + 2 * u.value};
  }
};

TEST(Solution, RefusesWhatItWouldGetWrong) {
  const Mesh mesh = patchy("square_quad");
  const auto refused = [&](const auto& equation, const Problem& problem) {
    return refusal([&] { Solution(mesh, equation, problem, "-quiet"); });
  };
  Problem held;
  held.set_value("", zero);
  EXPECT_THAT(refused(Scalar<Kind::linear>{.power = 2}, held), HasSubstr("not linear"));
  EXPECT_THAT(refused(Scalar<Kind::definite>{.wind = 1}, held), HasSubstr("not symmetric"));
  EXPECT_THAT(refused(Coupled(), held), HasSubstr("couples u with its gradient"));
  EXPECT_THAT(refused(Laplace(), {}), HasSubstr("nothing fixes the level"));
  EXPECT_EQ(refused(Scalar<Kind::definite>{}, {}), "");
  held.set_flux("lid", zero);
  EXPECT_THAT(refused(Laplace(), held), HasSubstr("lid"));
  Problem second;
  second.set_source(zero, 1);
  EXPECT_THAT(refused(Laplace(), second), HasSubstr("the component 1"));
}

TEST(Solution, WarnsWhereAdvectionIsNotResolved) {
  const Scalar<Kind::linear> equation{.wind = 70};
  const Solution u(patchy("square_quad"), equation, equation.with_quadratic_solution(), "-quiet -pc_type hypre");
  if (rank_in(MPI_COMM_WORLD) == 0) {
    EXPECT_THAT(warnings_so_far(), testing::Contains(HasSubstr("Peclet")));
  }
}

TEST(Dual, HasTheSlopesOfCentralDifferences) {
  const auto f = [](const Dual<1>& x) {
    return abs(sin(x) - exp(x)) / sqrt(x) * log(1 + pow(x, 2.5)) - tanh(-x) * cos(x);
  };
  Dual<1> x(0.7);
  x.slopes = {1};
  EXPECT_NEAR(f(x).slopes[0], (f(0.7 + 1e-5).value - f(0.7 - 1e-5).value) / 2e-5, 1e-8);
}

}  // namespace
}  // namespace hangfem::test
