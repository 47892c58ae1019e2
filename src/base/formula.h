#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>

#include "base/vec3.h"

namespace hangfem {

/// A function of the position, mostly a muParser expression in x, y, z and pi. Copies share one parser, so a formula
/// belongs to one thread.
class Formula {
 public:
  enum class Variables { position, position_and_step };

  /// `name` is what errors call the formula, such as "-rhs". Throws an InputError if `text` does not parse.
  Formula(std::string name, const std::string& text, Variables variables = Variables::position);

  /// A function of the library's user.
  Formula(std::string name, std::function<double(const Vec3&)> function);

  /// The value at `position`, with k = `step`. Throws an InputError if it is not finite.
  double operator()(const Vec3& position, int step = 0) const;
  /// The same, finite or not.
  [[nodiscard]] double sample(const Vec3& position, int step = 0) const;
  /// Throws unless the value is positive.
  [[nodiscard]] double positive_at(const Vec3& position) const;
  [[nodiscard]] double not_negative_at(const Vec3& position) const;
  /// Throws the InputError that says what a value should have been.
  [[noreturn]] void refuse(double value, const Vec3& position, const char* requirement) const;
  [[nodiscard]] const std::string& name() const { return name_; }
  /// The value of a formula without variables.
  [[nodiscard]] std::optional<double> constant() const { return constant_; }

 private:
  struct Parser;

  std::string name_;
  std::shared_ptr<Parser> parser_;
  std::function<double(const Vec3&)> function_;  // if there is no parser
  std::optional<double> constant_;
};

}  // namespace hangfem
