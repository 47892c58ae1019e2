#include <fmt/format.h>
#include <fmt/ranges.h>

#include "base/error.h"
#include "io/amplification_plot.h"
#include "io/console.h"
#include "io/output_file.h"
#include "io/program.h"
#include "lfa/request.h"
#include "lfa/weights.h"

namespace hangfem {
namespace {

constexpr const char* help = R"(hangfem-lfa predicts smoothing and two-grid factors by local Fourier analysis.
Operator
  -operator NAME         laplace or biharmonic, on a Cartesian grid (laplace)
  -dim D                 2 or 3 (2)
  -tet x0,y0,z0,...,z3   instead, the Laplacian inside this refined tetrahedron
  -stencil W,W,...       instead, your own weights on a box of 3x3, 5x5, 3x3x3, ... points, first axis fastest
Smoother
  -smoother NAME         jacobi, gauss_seidel, colour, line, zebra_line, plane, zebra_plane, composite (gauss_seidel)
  -colours C[,C...]      for colour, one stage each (2; 4 with -tet); for composite C1,C2 (1,1)
  -omega W[,W...]        one weight, or one for each colour (1)
  -optimise FACTOR       find the weights that make two_grid or smoothing least
  -direction A[,A...]    lines run along axis A, planes have constant index A; one stage each (1)
  -along a,b[,c]         instead, the step along the lines, or the form that is constant on the planes
  -cr N1,N2              the inner sweeps of composite relaxation (1,1)
Cycle
  -pre N, -post N        sweeps before and after the correction (1, 1)
  -post_order NAME       forwards, or backwards as under CG (forwards)
  -transfer NAME         linear, or cubic on a Cartesian grid (linear)
  -coarse_operators NAME rediscretised or galerkin (rediscretised)
  -frequencies N         samples on each axis, a multiple of 4 (64)
  -offset D              their shift in radians (0)
Output
  -plot FILE.png         the amplification over the frequencies
  -report FILE.json      smoothing_factor, two_grid_factor and omega
Exit codes: 0 done, 1 failed, 2 bad input.)";

void analyse(MPI_Comm comm) {
  auto [kind, method, sweeps, sampling, optimised] = lfa::Request::from_options();
  const auto plot = output_option(comm, "-plot", {".png"});
  const auto report_file = output_option(comm, "-report");
  const Console console(comm);
  const Stopwatch stopwatch(comm);

  if (optimised) lfa::set_weights(method.stages, lfa::optimal_weights(method, sweeps, *optimised, sampling));
  const std::vector<double> weights = lfa::weights_of(method);
  const double smoothing = lfa::factor(method, sweeps, lfa::Measure::smoothing, sampling).value;
  const double two_grid = lfa::factor(method, sweeps, lfa::Measure::two_grid, sampling).value;
  console.line(
      fmt::format("{} ({},{}) with omega {:.3f}", name_of(kind), sweeps.pre, sweeps.post, fmt::join(weights, ",")));
  console.line(fmt::format("smoothing_factor {:.5f} for each sweep\ntwo_grid_factor  {:.5f} for each cycle", smoothing,
                           two_grid));

  on_rank_0(comm, [&, &method = method, &sweeps = sweeps, &sampling = sampling] {
    if (plot) plot_amplification(*plot, method, sweeps, sampling);
  });
  Report report{{"dimension", method.fine.dimension},
                {"smoother", name_of(kind)},
                {"omega", weights},
                {"smoothing_factor", smoothing},
                {"two_grid_factor", two_grid}};
  report["seconds"]["total"] = stopwatch.costs()["seconds"]["total"];
  if (report_file) write_report(comm, *report_file, report);
}

}  // namespace
}  // namespace hangfem

int main(int argc, char** argv) { return hangfem::run_program(argc, argv, hangfem::help, hangfem::analyse); }
