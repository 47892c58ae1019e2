#include "app/lfa_request.h"

#include <fmt/core.h>

#include <algorithm>
#include <numbers>

#include "base/error.h"
#include "base/options.h"

namespace hangfem::lfa {
namespace {

constexpr int max_colours = 32;
constexpr int max_sweeps = 50;

void refuse_if(bool senseless, std::string_view reason) {
  if (senseless) throw InputError(std::string(reason));
}

std::vector<int> whole_numbers(const std::string& name, int lowest, int highest) {
  std::vector<int> result;
  for (const double value : options::numbers(name).value_or(std::vector<double>())) {
    refuse_if(value < lowest || value > highest || value != std::round(value),
              fmt::format("{} takes whole numbers from {} to {}, not {}", name, lowest, highest, value));
    result.push_back(static_cast<int>(value));
  }
  return result;
}

struct Grid {
  Stencil fine;
  Stencil interpolation;
  bool biharmonic = false;
};

Grid read_grid() {
  const bool biharmonic = options::word("-operator", {"laplace", "biharmonic"}) == 1;
  const bool cubic = options::word("-transfer", {"linear", "cubic"}) == 1;
  const std::optional<int> given_dimension = options::integer("-dim", 2, 3);
  const auto weights = options::numbers("-stencil");
  if (const auto corners = options::numbers("-tet")) {
    refuse_if(corners->size() != 12,
              fmt::format("-tet needs x,y,z of four vertices, which are 12 numbers, not {}", corners->size()));
    refuse_if(biharmonic, "-tet gives the Laplacian; -operator biharmonic is for Cartesian grids");
    refuse_if(cubic, "-transfer cubic is for Cartesian grids, not for -tet");
    refuse_if(given_dimension == 2, "-tet has three dimensions, but -dim is 2");
    refuse_if(weights.has_value(), "-tet and -stencil both give the operator; leave one out");
    std::array<Vec3, 4> vertices{};
    for (int i = 0; i < 12; ++i) vertices[i / 3][i % 3] = (*corners)[i];
    return {tetrahedron_laplacian(vertices), linear_interpolation(Shape::tetrahedron)};
  }
  refuse_if(weights && options::given("-operator"), "-operator and -stencil both give the operator; leave one out");
  const auto fills_cube = [](std::size_t count) { return count == 27 || count == 125 || count == 343; };
  const int dimension = given_dimension.value_or(weights && fills_cube(weights->size()) ? 3 : 2);
  const Stencil stencil = weights ? box_stencil(dimension, *weights) : laplacian(dimension);
  const Shape box = dimension == 2 ? Shape::quadrilateral : Shape::hexahedron;
  return {biharmonic ? stencil * stencil : stencil, cubic ? cubic_interpolation(dimension) : linear_interpolation(box),
          biharmonic};
}

std::vector<Stage> read_stages(Kind kind, int dimension) {
  std::vector<int> colours = read_colours(kind);
  std::vector<Offset> directions = read_directions(kind, dimension);
  if (colours.empty() && kind == Kind::composite) colours = {1, 1};
  if (colours.empty()) colours = {colours_of(kind, options::given("-tet") ? 4 : 2)};
  if (directions.empty()) directions = {{1, 0, 0}};
  refuse_if(kind == Kind::composite && colours.size() != 2, "-smoother composite needs two counts in -colours: C1,C2");
  const bool alike = kind != Kind::composite && std::ranges::min(colours) == std::ranges::max(colours);
  refuse_if(!alike && options::numbers("-omega").value_or(std::vector{1.0}).size() > 1,
            "with these -colours, -omega must be one weight for all");

  std::vector<Stage> stages;
  for (const Offset& direction : directions) {
    for (const int count : colours) {
      stages.push_back(make_stage(kind, dimension, direction, read_weights("-omega", count)));
    }
  }
  return stages;
}

std::optional<Composite> read_composite(Kind kind, const Grid& grid) {
  std::vector<int> counts = whole_numbers("-cr", 1, max_sweeps);
  if (kind != Kind::composite) {
    refuse_if(!counts.empty(), fmt::format("-cr is for -smoother composite, not {}", name_of(kind)));
    return std::nullopt;
  }
  refuse_if(!grid.biharmonic, "-smoother composite relaxes the two factors of -operator biharmonic, and needs that");
  if (counts.empty()) counts = {1, 1};
  refuse_if(counts.size() != 2, "-cr needs two counts: N1,N2");
  return Composite{laplacian(grid.fine.dimension), {counts[0], counts[1]}};
}

Sampling read_sampling(int dimension) {
  const Sampling sampling{options::integer("-frequencies", 4, dimension == 2 ? 4096 : 256).value_or(Sampling().count),
                          std::remainder(options::number("-offset").value_or(0), 2 * std::numbers::pi)};
  refuse_if(sampling.count % 4 != 0,
            fmt::format("-frequencies must be a multiple of 4, so that π/2 is a sample, not {}", sampling.count));
  return sampling;
}

}  // namespace

std::vector<int> read_colours(Kind kind) {
  std::vector<int> colours = whole_numbers("-colours", 1, max_colours);
  refuse_if(!colours.empty() && kind != Kind::colour && kind != Kind::composite,
            fmt::format("-colours is for -smoother colour; {} has {}", name_of(kind), is_zebra(kind) ? "two" : "one"));
  return colours;
}

std::vector<Offset> read_directions(Kind kind, int dimension) {
  require_dimensions(kind, dimension);
  std::vector<Offset> directions;
  for (const int axis : whole_numbers("-direction", 1, dimension)) directions.emplace_back()[axis - 1] = 1;
  if (const std::vector<int> along = whole_numbers("-along", -1, 1); !along.empty()) {
    refuse_if(!directions.empty(), "-direction and -along both give the direction; leave one out");
    refuse_if(std::ssize(along) != dimension || std::count(along.begin(), along.end(), 1) == 0,
              fmt::format("-along needs {} numbers, and a 1 among them", dimension));
    std::copy(along.begin(), along.end(), directions.emplace_back().begin());
  }
  refuse_if(!directions.empty() && !has_lines(kind) && !has_planes(kind),
            fmt::format("-direction and -along are for lines and planes, but {} relaxes points", name_of(kind)));
  return directions;
}

std::vector<double> read_weights(const std::string& name, int colours) {
  std::vector<double> weights = options::numbers(name).value_or(std::vector{1.0});
  refuse_if(*std::min_element(weights.begin(), weights.end()) <= 0, fmt::format("{} must be positive", name));
  refuse_if(weights.size() != 1 && std::ssize(weights) != colours,
            fmt::format("{} has {} weights, but the smoother has {} colour{}", name, weights.size(), colours,
                        colours == 1 ? "" : "s"));
  weights.resize(colours, weights.front());
  return weights;
}

Request Request::from_options() {
  Request request;
  if (const auto index = options::word("-smoother", {kind_names.begin(), kind_names.end()})) {
    request.kind = static_cast<Kind>(*index);
  }
  const Grid grid = read_grid();
  const bool products = options::word("-coarse_operators", {"rediscretised", "galerkin"}) == 1;
  request.method = {.fine = grid.fine,
                    .coarse = products ? galerkin(grid.fine, grid.interpolation) : rediscretised(grid.fine),
                    .interpolation = grid.interpolation,
                    .stages = read_stages(request.kind, grid.fine.dimension),
                    .composite = read_composite(request.kind, grid)};
  request.sweeps = {options::integer("-pre", 0, max_sweeps).value_or(1),
                    options::integer("-post", 0, max_sweeps).value_or(1),
                    options::word("-post_order", {"forwards", "backwards"}) == 1};
  refuse_if(request.sweeps.pre + request.sweeps.post == 0, "-pre and -post are both 0, and a cycle needs a sweep");
  request.sampling = read_sampling(grid.fine.dimension);
  refuse_if(Harmonics(request.method).samples(request.sampling).empty(),
            "all samples are coupled with θ = 0; use more -frequencies");
  request.optimised =
      options::choice<Measure>("-optimise", {{"two_grid", Measure::two_grid}, {"smoothing", Measure::smoothing}});
  return request;
}

}  // namespace hangfem::lfa
