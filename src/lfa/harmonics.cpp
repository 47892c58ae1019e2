#include "lfa/harmonics.h"

#include <fmt/core.h>

#include <algorithm>
#include <numbers>
#include <numeric>

#include "base/error.h"

namespace hangfem::lfa {
namespace {

constexpr double pi = std::numbers::pi;
constexpr double rounding = 1e-9;
// The work on a set grows with the cube of its size.
constexpr std::size_t max_modes = 256;

int modulo(int value, int period) { return (value % period + period) % period; }

double centred(double angle) { return angle - 2 * pi * std::floor(angle / (2 * pi) + 0.5); }

}  // namespace

Harmonics::Harmonics(const Method& method) : dimension_(method.fine.dimension) {
  for (const Stage& stage : method.stages) period_ = std::lcm(period_, stage.colours());
  const auto scaled = [&](const Offset& form, int parts) {
    const int unit = period_ / parts;
    return sum({unit * form[0], unit * form[1], unit * form[2]}, {});
  };
  std::vector<Offset> halves;
  for (const Offset& axis : points(dimension_)) halves.push_back(scaled(axis, 2));
  std::vector<Offset> steps = halves;
  for (const Stage& stage : method.stages) steps.push_back(scaled(stage.colouring(), stage.colours()));

  shifts_ = generated(steps);
  aliases_ = cosets(generated(halves));
  for (const Offset& step : std::span(steps).subspan(halves.size())) orbits_.push_back(cosets(generated({step})));
  for (int k = 0; k < period_; ++k) roots_.push_back(std::polar(1.0, 2 * pi * k / period_));
}

Offset Harmonics::sum(const Offset& a, const Offset& b) const {
  return {modulo(a[0] + b[0], period_), modulo(a[1] + b[1], period_), modulo(a[2] + b[2], period_)};
}

std::vector<Offset> Harmonics::generated(const std::vector<Offset>& steps) const {
  std::vector<Offset> group{{}};
  for (std::size_t i = 0; i < group.size(); ++i) {
    for (const Offset& step : steps) {
      const Offset next = sum(group[i], step);
      if (std::find(group.begin(), group.end(), next) == group.end()) group.push_back(next);
    }
    if (group.size() > max_modes) {
      throw InputError(fmt::format("these colourings couple more than {} modes; use fewer colours", max_modes));
    }
  }
  return group;
}

std::vector<int> Harmonics::cosets(const std::vector<Offset>& subgroup) const {
  std::vector<int> modes;
  for (int mode = 0; mode < size(); ++mode) {
    if (std::find(modes.begin(), modes.end(), mode) != modes.end()) continue;
    for (const Offset& step : subgroup) {
      const auto member = std::find(shifts_.begin(), shifts_.end(), sum(shifts_[mode], step));
      modes.push_back(static_cast<int>(member - shifts_.begin()));
    }
  }
  return modes;
}

Vec3 Harmonics::shift(int mode) const {
  const Offset& steps = shifts_[mode];
  return (2 * pi / period_) * Vec3{{1.0 * steps[0], 1.0 * steps[1], 1.0 * steps[2]}};
}

std::complex<double> Harmonics::phase(int mode, const Offset& offset) const {
  const int turns = dot(shifts_[mode], offset) % period_;
  return roots_[turns < 0 ? turns + period_ : turns];
}

bool Harmonics::reaches_zero(const Vec3& theta) const {
  const auto vanishes = [](double angle) { return std::abs(centred(angle)) < rounding; };
  for (int mode = 0; mode < size(); ++mode) {
    const Vec3 member = theta + shift(mode);
    if (std::all_of(member.begin(), member.end(), vanishes)) return true;
  }
  return false;
}

std::vector<Vec3> Harmonics::samples(const Sampling& sampling) const {
  // Adding π leads to another sample, so the lower half of each axis has a member of each set.
  const int half = sampling.count / 2;
  std::vector<Offset> steps;  // those shifts that lead from sample to sample
  for (const Offset& shift : shifts_) {
    if (std::any_of(shift.begin(), shift.end(), [&](int s) { return s * sampling.count % period_ != 0; })) continue;
    Offset& step = steps.emplace_back();
    for (int a = 0; a < 3; ++a) step[a] = shift[a] * sampling.count / period_ % half;
  }
  std::vector<Vec3> result;
  for (int i = 0; i < half * half * (dimension_ == 3 ? half : 1); ++i) {
    const Offset m{i % half, i / half % half, i / half / half};
    const auto leads_lower = [&](const Offset& step) {
      return Offset{(m[0] + step[0]) % half, (m[1] + step[1]) % half, (m[2] + step[2]) % half} < m;
    };
    if (std::any_of(steps.begin(), steps.end(), leads_lower)) continue;
    Vec3 theta{};
    for (int a = 0; a < dimension_; ++a) theta[a] = pi * m[a] / half + sampling.offset;
    if (!reaches_zero(theta)) result.push_back(theta);
  }
  return result;
}

bool is_low(const Vec3& theta) {
  return std::all_of(theta.begin(), theta.end(),
                     [](double angle) { return std::abs(centred(angle - rounding)) < pi / 2; });
}

}  // namespace hangfem::lfa
