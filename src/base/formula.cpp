#include "base/formula.h"

#include <fmt/core.h>
#include <muParser.h>

#include <algorithm>
#include <map>
#include <numbers>
#include <utility>

#include "base/error.h"
#include "base/expression.h"
#include "base/text_file.h"

namespace hangfem {
namespace {

// muParser would take x=0 as an assignment, and give a wrong answer silently.
bool assigns(const std::string& text) {
  for (std::size_t i = text.find('='); i != std::string::npos; i = text.find('=', i + 1)) {
    const bool ends_comparison = i > 0 && std::string_view("<>!=").find(text[i - 1]) != std::string_view::npos;
    if (!ends_comparison && text[i + 1] != '=') return true;
  }
  return false;
}

// muParser squares a bracket with pow, which takes most of the time of a formula such as a distance.
void square_by_products(mu::Parser& parser) {
  std::string text = parser.GetExpr();
  for (std::size_t i = text.find(")^2"); i != std::string::npos; i = text.find(")^2", i + 1)) {
    const std::size_t next = text.find_first_not_of(' ', i + 3);
    if (next == std::string::npos || std::string_view("+-*/),<>").find(text[next]) != std::string_view::npos) {
      text.replace(i + 1, 2, "{square}");
    }
  }
  parser.DefinePostfixOprt("{square}", [](double x) { return x * x; });
  parser.SetExpr(text);
}

// A step of the generator SplitMix64, from the sum of both.
std::uint64_t mixed(std::uint64_t state, std::int64_t input) {
  state += static_cast<std::uint64_t>(input) + 0x9e3779b97f4a7c15U;
  state = (state ^ state >> 30U) * 0xbf58476d1ce4e5b9U;
  state = (state ^ state >> 27U) * 0x94d049bb133111ebU;
  return state ^ state >> 31U;
}

double& clock() {
  static double time = 0;
  return time;
}

}  // namespace

struct Formula::Parser {
  mu::Parser parser;
  Vec3 position{};
  double step = 0;
  Vec3 centre{};
  double random = 0;
  double u = 0;
  std::uint64_t stream = 0;
  std::optional<Expression> on_arrays;
  bool is_differentiated = false;
  std::optional<Expression> with_gradient;
};

Formula::Formula(std::string name, const std::string& text, Variables variables)
    : name_(std::move(name)), parser_(std::make_shared<Parser>()) {
  const bool with_step = variables == Variables::in_cell_and_step;
  const bool with_u = variables == Variables::position_and_u || variables == Variables::in_cell_and_u;
  const std::string_view more = with_step ? ", k" : with_u ? ", u" : "";
  const auto bad = [&](const std::string& cause) {
    return InputError(fmt::format("{}: '{}' is not a formula in x, y, z{} and pi: {}", name_, text, more, cause));
  };
  if (assigns(text)) throw bad("write == to compare");
  try {
    mu::Parser& parser = parser_->parser;
    parser.DefineVar("x", parser_->position.data());
    parser.DefineVar("y", &parser_->position[1]);
    parser.DefineVar("z", &parser_->position[2]);
    parser.DefineVar("t", &clock());
    if (with_step) parser.DefineVar("k", &parser_->step);
    if (with_u) parser.DefineVar("u", &parser_->u);
    const std::map<std::string, double*> of_cell{{"xc", parser_->centre.data()},
                                                 {"yc", &parser_->centre[1]},
                                                 {"zc", &parser_->centre[2]},
                                                 {"random", &parser_->random}};
    for (const auto& [variable, value] : of_cell) parser.DefineVar(variable, value);
    parser.DefineConst("pi", std::numbers::pi);
    parser.SetExpr(lower_case(text));
    const double value = parser.Eval();
    if (parser.GetNumResults() != 1) throw bad("it has several values, separated by commas");
    const mu::varmap_type used = parser.GetUsedVar();
    if (used.empty()) constant_ = value;
    depends_on_t_ = used.contains("t");
    is_random_ = used.contains("random");
    depends_on_cell_ = std::ranges::any_of(used, [&](const auto& each) { return of_cell.contains(each.first); });
    if (depends_on_cell_ && variables <= Variables::position_and_u)
      throw bad("random, xc, yc and zc are for -refine_where, and for materials and sources of Poisson and elasticity");
    parser_->on_arrays = Expression::compile(lower_case(text), parser);
    if (used.contains("u")) u_ = &parser_->u;
    if (depends_on_u() && !parser_->on_arrays) throw bad("it has no derivative by u");
    square_by_products(parser);
  } catch (const mu::ParserError& error) {
    throw bad(error.GetMsg());
  }
  if (constant_ && !std::isfinite(*constant_)) throw InputError(fmt::format("{}: '{}' is not finite", name_, text));
}

Formula::Formula(std::string name, std::function<double(const Vec3&)> function, bool depends_on_t)
    : name_(std::move(name)), function_(std::move(function)), depends_on_t_(depends_on_t) {}

void Formula::set_time(double time) { clock() = time; }

double Formula::time() { return clock(); }

void Formula::set_seed(int seed) {
  parser_->stream = mixed(0, seed);
  for (const unsigned char letter : name_) parser_->stream = mixed(parser_->stream, letter);
}

void Formula::enter(const Vec3& centre, double diameter) const {
  parser_->centre = centre;
  // The centre is rounded to a grid that is far finer than the cell. With these odd numbers, no ordinary mesh has a
  // size or a centre that is so near a line of the grid that its last digits would matter.
  const int exponent = std::ilogb(diameter * std::numbers::egamma) - 12;
  std::uint64_t state = mixed(parser_->stream, exponent);
  for (const double x : centre) state = mixed(state, std::llround(std::ldexp(x, -exponent) + std::numbers::inv_pi));
  parser_->random = std::ldexp(static_cast<double>(state >> 11U), -53);
}

double Formula::sample(const Vec3& position, int step) const {
  if (constant_) return *constant_;
  if (!parser_) return function_(position);
  parser_->position = position;
  parser_->step = step;
  return parser_->parser.Eval();
}

double Formula::operator()(const Vec3& position, int step) const {
  return checked(sample(position, step), position, {});
}

double Formula::tried_with_u(const Vec3& position, double u, const Bounds& bounds) const {
  *u_ = u;
  const double value = sample(position);
  return bounds.hold(value) ? value : NAN;
}

double Formula::slope(const Vec3& position, double u, const Bounds& bounds) const {
  if (!depends_on_u()) return 0;
  if (std::isnan(tried(position, u, bounds))) return at(position, bounds);
  return parser_->on_arrays.value().slope(position, u_);
}

void Formula::sample(const Positions& positions, double* values) const {
  if (constant_) {
    std::fill_n(values, positions.count, *constant_);
  } else if (parser_ && parser_->on_arrays) {
    parser_->on_arrays->evaluate(positions, values);
  } else {
    for (std::size_t i = 0; i < positions.count; ++i) values[i] = sample(positions[i]);
  }
}

void Formula::evaluate(const Positions& positions, double* values, const Bounds& bounds) const {
  sample(positions, values);
  if (constant_ ? bounds.hold(*constant_) : all_within(values, positions.count, bounds)) return;
  for (std::size_t i = 0; i < positions.count; ++i) values[i] = checked(values[i], positions[i], bounds);
}

bool Formula::differentiate(const Positions& positions, double* values) const {
  if (!parser_ || !parser_->on_arrays) return false;
  if (!std::exchange(parser_->is_differentiated, true)) parser_->with_gradient = parser_->on_arrays->with_gradient();
  if (!parser_->with_gradient) return false;
  parser_->with_gradient->evaluate(positions, values);
  return all_within(values, 4 * positions.count, {});
}

double Formula::checked(double value, const Vec3& position, const Bounds& bounds) const {
  if (bounds.hold(value)) return value;
  throw InputError(fmt::format("{} must be {}, but is {:g} at {}{}{}", name_,
                               std::isfinite(value) ? bounds.words : "finite", value, to_string(position),
                               depends_on_t() ? fmt::format(" and the time {:g}", time()) : "",
                               depends_on_u() ? fmt::format(", where u is {:g}; try another -initial", *u_) : ""));
}

}  // namespace hangfem
