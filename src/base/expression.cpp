#include "base/expression.h"

#include <muParser.h>

#include <algorithm>
#include <cctype>
#include <charconv>
#include <cmath>
#include <map>
#include <stdexcept>
#include <string>

namespace hangfem {
namespace {

using Operation = Expression::Operation;
using Step = Expression::Step;

struct Unknown : std::exception {};

// Each function returns the step that has its value. A part that repeats is computed once.
class StepList {
 protected:
  explicit StepList(std::vector<Step> steps) : steps_(std::move(steps)) {}

  int add(const Step& step) {
    const auto known = std::ranges::find(steps_, step);
    if (known != steps_.end()) return static_cast<int>(known - steps_.begin());
    steps_.push_back(step);
    return static_cast<int>(steps_.size()) - 1;
  }

  int add(Operation operation, int a, int b = 0, int c = 0) { return add({operation, {a, b, c}}); }
  int constant(double value) { return add({.constant = value}); }

  std::vector<Step> steps_;
};

// Recursive descent, with muParser's order of precedence.
class Compiler : StepList {
 public:
  Compiler(std::string_view text, const mu::Parser& parser)
      : StepList({{Operation::coordinate, {0}}, {Operation::coordinate, {1}}, {Operation::coordinate, {2}}}),
        rest_(text),
        parser_(parser) {}

  std::pair<std::vector<Step>, int> run() && {
    const int result = conditional();
    if (!takes("") || !rest_.empty()) throw Unknown();
    return {std::move(steps_), result};
  }

 private:
  bool takes(std::string_view token) {
    while (!rest_.empty() && static_cast<unsigned char>(rest_.front()) <= ' ') rest_.remove_prefix(1);
    const bool found = rest_.starts_with(token);
    if (found) rest_.remove_prefix(token.size());
    return found;
  }

  void expect(std::string_view token) {
    if (!takes(token)) throw Unknown();
  }

  int truth(int a) { return add(Operation::choose, a, constant(1), constant(0)); }

  int conditional() {
    const int condition = disjunction();
    if (!takes("?")) return condition;
    const int first = conditional();
    expect(":");
    return add(Operation::choose, condition, first, conditional());
  }

  int disjunction() {
    int left = conjunction();
    while (takes("||")) {
      const int right = truth(conjunction());
      left = add(Operation::choose, left, constant(1), right);
    }
    return left;
  }

  int conjunction() {
    int left = comparison();
    while (takes("&&")) {
      const int right = truth(comparison());
      left = add(Operation::choose, left, right, constant(0));
    }
    return left;
  }

  int comparison() {
    for (int left = sum();;) {
      if (takes("<")) {
        const Operation operation = takes("=") ? Operation::less_or_equal : Operation::less;
        left = add(operation, left, sum());
      } else if (takes(">")) {
        const Operation operation = takes("=") ? Operation::less_or_equal : Operation::less;
        left = add(operation, sum(), left);
      } else if (takes("==")) {
        left = add(Operation::equal, left, sum());
      } else if (takes("!=")) {
        const int same = add(Operation::equal, left, sum());
        left = add(Operation::subtract, constant(1), same);
      } else {
        return left;
      }
    }
  }

  int sum() {
    for (int left = product();;) {
      const bool adds = takes("+");
      if (!adds && !takes("-")) return left;
      left = add(adds ? Operation::add : Operation::subtract, left, product());
    }
  }

  int product() {
    for (int left = signed_power();;) {
      const bool multiplies = takes("*");
      if (!multiplies && !takes("/")) return left;
      left = add(multiplies ? Operation::multiply : Operation::divide, left, signed_power());
    }
  }

  int signed_power() {
    if (takes("+")) return signed_power();
    if (takes("-")) {
      const int operand = signed_power();
      return add(Operation::multiply, constant(-1), operand);
    }
    const int base = atom();
    return takes("^") ? power(base, signed_power()) : base;
  }

  int power(int base, int exponent) {
    const double n = steps_[exponent].operation == Operation::constant ? steps_[exponent].constant : 0;
    if (n != 2 && n != 3 && n != 4) {
      return add({Operation::call, {base, exponent}, 0, nullptr, [](double x, double y) { return std::pow(x, y); }});
    }
    const int square = add(Operation::multiply, base, base);
    return n == 2 ? square : add(Operation::multiply, square, n == 3 ? base : square);
  }

  int atom() {
    if (takes("(")) {
      const int inside = conditional();
      expect(")");
      return inside;
    }
    if (rest_.empty()) throw Unknown();
    if (rest_.front() == '.' || std::isdigit(static_cast<unsigned char>(rest_.front())) != 0) return number();
    const auto ends = [](unsigned char c) { return std::isalnum(c) == 0 && c != '_'; };
    const std::string name(rest_.begin(), std::ranges::find_if(rest_, ends));
    rest_.remove_prefix(name.size());
    if (takes("(")) return function(name);
    if (name == "x" || name == "y" || name == "z") return name[0] - 'x';
    if (parser_.GetVar().contains(name))
      return add({.operation = Operation::variable, .variable = parser_.GetVar().at(name)});
    if (!parser_.GetConst().contains(name)) throw Unknown();
    return constant(parser_.GetConst().at(name));
  }

  int number() {
    double value = 0;
    const auto [end, error] = std::from_chars(rest_.data(), rest_.data() + rest_.size(), value);
    if (error != std::errc()) throw Unknown();
    rest_.remove_prefix(end - rest_.data());
    return constant(value);
  }

  int function(const std::string& name) {
    static const std::map<std::string, Operation> in_vectors{
        {"abs", Operation::abs}, {"sqrt", Operation::sqrt}, {"sin", Operation::sin}, {"cos", Operation::cos},
        {"exp", Operation::exp}, {"log", Operation::log},   {"ln", Operation::log}};
    std::vector<int> arguments{conditional()};
    while (takes(",")) arguments.push_back(conditional());
    expect(")");
    if (in_vectors.contains(name)) return add(in_vectors.at(name), arguments[0]);
    if (name == "min" || name == "max" || name == "sum" || name == "avg") return reduction(name, arguments);
    const auto found = parser_.GetFunDef().find(name);
    if (found == parser_.GetFunDef().end() || found->second.GetArgc() != std::ssize(arguments)) throw Unknown();
    Step call{Operation::call, {arguments.front(), arguments.back()}};
    if (arguments.size() == 1) call.unary = reinterpret_cast<mu::fun_type1>(found->second.GetAddr());
    if (arguments.size() == 2) call.binary = reinterpret_cast<mu::fun_type2>(found->second.GetAddr());
    return arguments.size() <= 2 ? add(call) : throw Unknown();
  }

  int reduction(const std::string& name, const std::vector<int>& arguments) {
    int result = arguments.front();
    for (const int next : std::span(arguments).subspan(1)) {
      if (name == "min") result = add(Operation::choose, add(Operation::less, next, result), next, result);
      if (name == "max") result = add(Operation::choose, add(Operation::less, result, next), next, result);
      if (name == "sum" || name == "avg") result = add(Operation::add, result, next);
    }
    return name == "avg" ? add(Operation::divide, result, constant(static_cast<double>(arguments.size()))) : result;
  }

  std::string_view rest_;
  const mu::Parser& parser_;
};

// Appends the steps of the chain rule.
class Differentiator : StepList {
 public:
  explicit Differentiator(std::vector<Step> steps) : StepList(std::move(steps)) {}

  std::pair<std::vector<Step>, std::vector<int>> run(int result) && {
    std::vector<int> results{result};
    for (int axis = 0; axis < 3; ++axis) {
      slopes_.clear();
      for (int s = 0; s <= result; ++s) slopes_.push_back(s == axis ? one_ : s < 3 ? zero_ : slope_of(s));
      results.push_back(slopes_[result]);
    }
    return {std::move(steps_), std::move(results)};
  }

 private:
  int plus(int a, int b) { return a == zero_ ? b : b == zero_ ? a : add(Operation::add, a, b); }
  int minus(int a, int b) { return b == zero_ ? a : add(Operation::subtract, a, b); }
  int times(int a, int b) {
    return a == zero_ || b == one_ ? a : b == zero_ || a == one_ ? b : add(Operation::multiply, a, b);
  }

  int slope_of(int s) {
    const Step step = steps_[s];
    if (step.operation == Operation::constant || step.operation == Operation::variable) return zero_;
    const auto [a, b, c] = step.operands;
    const bool is_unary = step.operation >= Operation::abs && step.binary == nullptr;
    const auto [da, db] = std::array{slopes_[a], is_unary ? zero_ : slopes_[b]};
    if (step.operation == Operation::choose) return db == slopes_[c] ? db : add(Operation::choose, a, db, slopes_[c]);
    if (da == zero_ && db == zero_) return zero_;
    switch (step.operation) {
      case Operation::add:
        return plus(da, db);
      case Operation::subtract:
        return minus(da, db);
      case Operation::multiply: {
        const int first = times(da, b);
        return plus(first, times(a, db));
      }
      case Operation::divide:
        return add(Operation::divide, minus(da, times(s, db)), b);
      case Operation::abs: {
        const int is_negative = add(Operation::less, a, zero_);
        return add(Operation::choose, is_negative, minus(zero_, da), da);
      }
      case Operation::sqrt:
        return add(Operation::divide, da, plus(s, s));
      case Operation::sin:
        return times(add(Operation::cos, a), da);
      case Operation::cos:
        return minus(zero_, times(add(Operation::sin, a), da));
      case Operation::exp:
        return times(s, da);
      case Operation::log:
        return add(Operation::divide, da, a);
      case Operation::call:
        throw Unknown();
      default:
        return zero_;
    }
  }

  int zero_ = constant(0);
  int one_ = constant(1);
  std::vector<int> slopes_;  // of the steps so far
};

using Sloped = std::array<double, 2>;

// One term of the chain rule. The root of a distance has no derivative where that is 0, but a product with it may.
double chained(double outer, double inner) { return inner != 0 && std::isfinite(outer) ? outer * inner : 0; }

// Of a function that is known only by its address.
Sloped call(const Step& step, Sloped a, Sloped b) {
  const auto f = [&](double x, double y) { return step.unary != nullptr ? step.unary(x) : step.binary(x, y); };
  const double h = a[0] != 0 ? 1e-5 * std::abs(a[0]) : 1e-9;
  const double k = 1e-5 * std::max(std::abs(b[0]), 1.0);
  Sloped result{f(a[0], b[0]), 0};
  if (a[1] != 0) result[1] = chained((f(a[0] + h, b[0]) - f(a[0] - h, b[0])) / (2 * h), a[1]);
  if (b[1] != 0) result[1] += chained((f(a[0], b[0] + k) - f(a[0], b[0] - k)) / (2 * k), b[1]);
  return result;
}

Sloped apply(const Step& step, Sloped a, Sloped b, Sloped c) {
  const auto of_a = [&](double value, double outer) { return Sloped{value, chained(outer, a[1])}; };
  const auto truth = [](bool holds) { return Sloped{holds ? 1.0 : 0.0, 0}; };
  switch (step.operation) {
    case Operation::add:
      return {a[0] + b[0], a[1] + b[1]};
    case Operation::subtract:
      return {a[0] - b[0], a[1] - b[1]};
    case Operation::multiply:
      return {a[0] * b[0], a[1] * b[0] + a[0] * b[1]};
    case Operation::divide:
      return {a[0] / b[0], (a[1] - a[0] / b[0] * b[1]) / b[0]};
    case Operation::less:
      return truth(a[0] < b[0]);
    case Operation::less_or_equal:
      return truth(a[0] <= b[0]);
    case Operation::equal:
      return truth(a[0] == b[0]);
    case Operation::choose:
      return a[0] != 0 ? b : c;
    case Operation::abs:
      return of_a(std::abs(a[0]), std::copysign(1.0, a[0]));
    case Operation::sqrt:
      return of_a(std::sqrt(a[0]), 0.5 / std::sqrt(a[0]));
    case Operation::sin:
      return of_a(std::sin(a[0]), std::cos(a[0]));
    case Operation::cos:
      return of_a(std::cos(a[0]), -std::sin(a[0]));
    case Operation::exp:
      return of_a(std::exp(a[0]), std::exp(a[0]));
    case Operation::log:
      return of_a(std::log(a[0]), 1 / a[0]);
    case Operation::call:
      return call(step, a, step.unary != nullptr ? Sloped{} : b);
    default:
      return {step.variable != nullptr ? *step.variable : step.constant, 0};
  }
}

}  // namespace

std::optional<Expression> Expression::compile(std::string_view text, const mu::Parser& parser) {
  try {
    auto [steps, result] = Compiler(text, parser).run();
    return Expression(std::move(steps), {result});
  } catch (const Unknown&) {
    return std::nullopt;
  }
}

std::optional<Expression> Expression::with_gradient() const {
  try {
    auto [steps, results] = Differentiator(steps_).run(results_.front());
    return Expression(std::move(steps), std::move(results));
  } catch (const Unknown&) {
    return std::nullopt;
  }
}

double Expression::slope(const Vec3& position, const double* variable) const {
  std::vector<Sloped>& all = at_one_point_;
  all.resize(steps_.size());
  for (std::size_t s = 0; s < steps_.size(); ++s) {
    const auto [a, b, c] = steps_[s].operands;
    all[s] = s < 3 ? Sloped{position[s], 0} : apply(steps_[s], all[a], all[b], all[c]);
    if (steps_[s].variable == variable) all[s][1] = 1;
  }
  return all[results_.front()][1];
}

}  // namespace hangfem
