// Multigrid for a simply supported plate: Δ²u = f on the unit square, with u = Δu = 0 on its rim. It smooths first by
// Gauss–Seidel on the 13-point stencil, then by Livne and Brandt's composite relaxation, which relaxes the two factors
// Δ in turn, and sets the measured rates beside those that local Fourier analysis predicts.

#include <fmt/core.h>

#include <numeric>
#include <random>

#include "app/console.h"
#include "app/file_options.h"
#include "app/lfa_request.h"
#include "app/program.h"
#include "base/error.h"
#include "base/options.h"

namespace hangfem {
namespace {

constexpr const char* help = R"(example-biharmonic solves a plate by W-cycles, with two smoothers.
  -refine_uniform U    the grid has 2^U intervals on each side (7)
  -cr N1,N2            the inner sweeps of composite relaxation (2,2)
  -colours C1,C2       their colours: 1 is lexicographic, 2 red-black (1,2)
  -pre N, -post N, -omega W, -transfer NAME   as in hangfem-lfa
  -report FILE.json)";

// Values at the points 0..n of each axis. Mirroring them with a change of sign gives the boundary conditions.
struct Grid {
  explicit Grid(int intervals) : n(intervals), values(static_cast<std::size_t>(n + 1) * (n + 1)) {}

  double& operator()(int i, int j) { return values[j * (n + 1) + i]; }
  [[nodiscard]] double at(int i, int j) const {
    if (i < 0 || i > n) return -at(i < 0 ? -i : 2 * n - i, j);
    if (j < 0 || j > n) return -at(i, j < 0 ? -j : 2 * n - j);
    return values[j * (n + 1) + i];
  }
  [[nodiscard]] double product(const lfa::Stencil& stencil, int i, int j) const {
    double sum = 0;
    for (const auto& [offset, weight] : stencil.entries) sum += weight * at(i + offset[0], j + offset[1]);
    return sum;
  }
  template <class Visit>
  void for_each_point(const Visit& visit) const {
    for (int j = 1; j < n; ++j) {
      for (int i = 1; i < n; ++i) visit(i, j);
    }
  }
  [[nodiscard]] double norm() const {
    return std::sqrt(std::inner_product(values.begin(), values.end(), values.begin(), 0.0));
  }

  int n;
  std::vector<double> values;
};

void relax(const lfa::Stencil& stencil, const lfa::Stage& stage, const Grid& f, Grid& u) {
  for (int colour = 0; colour < stage.colours(); ++colour) {
    const double step = stage.weights[colour] / stencil.at({});
    u.for_each_point([&](int i, int j) {
      if ((i + j) % stage.colours() == colour) u(i, j) += step * (f.at(i, j) - u.product(stencil, i, j));
    });
  }
}

void sweep(const lfa::Method& method, const Grid& f, Grid& u) {
  if (!method.composite) return relax(method.fine, method.stages[0], f, u);
  const lfa::Composite& composite = *method.composite;
  Grid y(u.n);
  y.for_each_point([&](int i, int j) { y(i, j) = u.product(composite.factor, i, j); });
  for (int k = 0; k < composite.counts[0]; ++k) relax(composite.factor, method.stages[0], f, y);
  for (int k = 0; k < composite.counts[1]; ++k) relax(composite.factor, method.stages[1], y, u);
}

// The stencils lack the factor h⁻⁴, so f holds h⁴ times the load.
void w_cycle(const lfa::Method& method, const lfa::Sweeps& sweeps, const Grid& f, Grid& u) {
  if (u.n == 2) {
    u(1, 1) = f.at(1, 1) / 16;
    return;
  }
  for (int k = 0; k < sweeps.pre; ++k) sweep(method, f, u);
  Grid fine(u.n);
  Grid coarse_f(u.n / 2);
  Grid coarse_u(u.n / 2);
  fine.for_each_point([&](int i, int j) { fine(i, j) = f.at(i, j) - u.product(method.fine, i, j); });
  coarse_f.for_each_point([&](int i, int j) { coarse_f(i, j) = 4 * fine.product(method.interpolation, 2 * i, 2 * j); });
  for (int visit = 0; visit < 2; ++visit) w_cycle(method, sweeps, coarse_f, coarse_u);
  fine.for_each_point([&](int i, int j) { fine(i, j) = i % 2 == 0 && j % 2 == 0 ? coarse_u(i / 2, j / 2) : 0; });
  u.for_each_point([&](int i, int j) { u(i, j) += fine.product(method.interpolation, i, j); });
  for (int k = 0; k < sweeps.post; ++k) sweep(method, f, u);
}

// Without a load u is its own error, and never reaches rounding.
double measured_rate(const lfa::Method& method, const lfa::Sweeps& sweeps, int n) {
  constexpr int cycles = 40;
  constexpr int measured = 10;
  std::mt19937 random(1);
  Grid u(n);
  u.for_each_point([&](int i, int j) { u(i, j) = std::normal_distribution()(random); });
  double rate = 1;
  for (int k = 0; k < cycles; ++k) {
    w_cycle(method, sweeps, Grid(n), u);
    const double size = u.norm();
    for (double& value : u.values) value /= size;
    if (k >= cycles - measured) rate *= std::pow(size, 1.0 / measured);
  }
  return rate;
}

Report solve(const lfa::Method& method, const lfa::Sweeps& sweeps, int n) {
  constexpr int max_cycles = 500;
  Grid f(n);
  Grid u(n);
  f.for_each_point([&](int i, int j) { f(i, j) = std::pow(n, -4); });
  int cycles = 0;
  for (double before = 1; cycles < max_cycles && std::abs(u(n / 2, n / 2) - before) > 1e-8 * before; ++cycles) {
    before = u(n / 2, n / 2);
    w_cycle(method, sweeps, f, u);
  }
  // In sweeps of Gauss–Seidel, by the stencil entries that are used. Forming y counts too.
  const double work = method.composite ? (1 + method.composite->counts[0] + method.composite->counts[1]) * 5.0 / 13 : 1;
  return {{"predicted", lfa::factor(method, sweeps, lfa::Measure::two_grid, {64, 0.01}).value},
          {"measured", measured_rate(method, sweeps, n)},
          {"work", work * (sweeps.pre + sweeps.post)},
          {"cycles", cycles},
          {"deflection", u(n / 2, n / 2)}};
}

void compare_smoothers(MPI_Comm comm) {
  options::set_default("-operator", "biharmonic");
  options::set_default("-smoother", "composite");
  options::set_default("-colours", "1,2");
  options::set_default("-cr", "2,2");
  const lfa::Request request = lfa::Request::from_options();
  if (!request.method.composite || request.method.fine.dimension != 2) {
    throw InputError("this example is about composite relaxation in two dimensions");
  }
  const int n = 1 << options::integer("-refine_uniform", 2, 11).value_or(7);
  const auto report_file = output_option(comm, "-report");
  lfa::Method plain = request.method;
  plain.composite.reset();
  plain.stages = {{lfa::points(2)}};

  Report report{{"gauss_seidel", solve(plain, request.sweeps, n)},
                {"composite", solve(request.method, request.sweeps, n)}};
  const Console console(comm);
  console.line("smoother      predicted  measured  work  cycles  deflection at the centre");
  for (const auto& [name, row] : report.items()) {
    console.line(fmt::format("{:12}  {:9.3f}  {:8.3f}  {:4.1f}  {:6}  {:.8f}", name, row.value("predicted", 0.0),
                             row.value("measured", 0.0), row.value("work", 0.0), row.value("cycles", 0),
                             row.value("deflection", 0.0)));
  }
  for (const char* kind : {"predicted", "measured"}) {
    const auto speed = [&](const Report& row) { return -std::log(row.value(kind, 0.0)) / row.value("work", 0.0); };
    const double gain = speed(report["composite"]) / speed(report["gauss_seidel"]);
    report["gain"][kind] = gain;
    console.line(fmt::format("{} gain in digits for each unit of work: {:.2f}", kind, gain));
  }
  if (report_file) write_report(comm, *report_file, report);
}

}  // namespace
}  // namespace hangfem

int main(int argc, char** argv) {
  return hangfem::run_program(argc, argv, hangfem::fourier, hangfem::help, hangfem::compare_smoothers);
}
