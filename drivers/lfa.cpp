#include <fmt/format.h>
#include <fmt/ranges.h>

#include "app/console.h"
#include "app/file_options.h"
#include "app/lfa_request.h"
#include "app/option_table.h"
#include "app/program.h"
#include "base/error.h"
#include "io/amplification_plot.h"
#include "lfa/weights.h"

namespace hangfem {
namespace {

constexpr const char* about = "hangfem-lfa predicts smoothing and two-grid factors by local Fourier analysis.";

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

int main(int argc, char** argv) {
  using namespace hangfem;
  return run_program(argc, argv, fourier, about + list_options(fourier), analyse);
}
