#include "lfa/analysis.h"

#include <algorithm>
#include <limits>
#include <numeric>

#include "base/error.h"

namespace hangfem::lfa {
namespace {

using Frequencies = std::span<const Vec3>;

Frequencies lanes_from(Frequencies all, std::size_t first) {
  return all.subspan(first, std::min<std::size_t>(lane_count, all.size() - first));
}

double greatest(const Lanes& values) { return *std::max_element(values.begin(), values.end()); }

// The first columns of the identity.
std::vector<Wave> unit_errors(std::size_t size, std::size_t count) {
  std::vector<Wave> errors(size * count);
  for (std::size_t mode = 0; mode < count; ++mode) errors[mode * size + mode].re.fill(1);
  return errors;
}

void smooth(const Symbols& symbols, const Sweeps& sweeps, std::span<Wave> errors) {
  symbols.smooth(errors, sweeps.pre);
  symbols.smooth(errors, sweeps.post, sweeps.symmetric);
}

void remove_low_modes(const Harmonics& harmonics, Frequencies frequencies, std::span<Wave> errors) {
  for (int mode = 0; mode < harmonics.size(); ++mode) {
    for (std::size_t lane = 0; lane < lane_count; ++lane) {
      if (lane < frequencies.size() && !is_low(frequencies[lane] + harmonics.shift(mode))) continue;
      for (std::size_t i = mode; i < errors.size(); i += harmonics.size()) errors[i].re[lane] = errors[i].im[lane] = 0;
    }
  }
}

// ‖M^k‖^(1/k) falls to the spectral radius as k doubles. So squaring needs no eigensolver, runs in vector lanes, and
// can stop as soon as no lane exceeds a value that is `known` from elsewhere.
Lanes spectral_radii(std::vector<Wave> matrix, int size, double known) {
  constexpr int squarings = 28;
  Lanes bounds = wave_kernels().normalise(matrix);
  std::vector<Wave> square(matrix.size());
  for (int k = 1; k <= squarings && greatest(bounds) > known; ++k) {
    wave_kernels().square(size, matrix.data(), square.data());
    std::swap(matrix, square);
    const Lanes norms = wave_kernels().normalise(matrix);
    for (int lane = 0; lane < lane_count; ++lane) bounds[lane] *= std::pow(norms[lane], std::ldexp(1.0, -k));
  }
  if (!std::isfinite(std::accumulate(bounds.begin(), bounds.end(), 0.0))) {
    throw InputError("the smoother diverges so fast that its factor overflows; use fewer sweeps or a lower weight");
  }
  return bounds;
}

// Of Q S^ν or of the cycle.
Lanes radii(const Method& method, const Harmonics& harmonics, const Sweeps& sweeps, Measure measure,
            Frequencies frequencies, double known) {
  const Symbols symbols(method, harmonics, frequencies);
  std::vector<Wave> matrix = unit_errors(symbols.size(), symbols.size());
  if (measure == Measure::two_grid) {
    symbols.cycle(matrix, sweeps);
  } else {
    smooth(symbols, sweeps, matrix);
    remove_low_modes(harmonics, frequencies, matrix);
  }
  return spectral_radii(std::move(matrix), symbols.size(), known);
}

Lanes remainders(const Method& method, const Harmonics& harmonics, const Sweeps& sweeps, Frequencies frequencies) {
  std::vector<Wave> error = unit_errors(harmonics.size(), 1);
  smooth(Symbols(method, harmonics, frequencies), sweeps, error);
  return wave_kernels().normalise(error);
}

double in_units_of(Measure measure, const Sweeps& sweeps, double value) {
  return measure == Measure::smoothing ? std::pow(value, 1.0 / (sweeps.pre + sweeps.post)) : value;
}

}  // namespace

Factor factor(const Method& method, const Sweeps& sweeps, Measure measure, const Sampling& sampling) {
  return factor(method, sweeps, measure, Harmonics(method).samples(sampling));
}

Factor factor(const Method& method, const Sweeps& sweeps, Measure measure, std::span<const Vec3> samples) {
  const Harmonics harmonics(method);
  Factor worst;
  for (std::size_t first = 0; first < samples.size(); first += lane_count) {
    const Frequencies frequencies = lanes_from(samples, first);
    const Lanes values = radii(method, harmonics, sweeps, measure, frequencies, worst.value);
    for (std::size_t lane = 0; lane < frequencies.size(); ++lane) {
      if (values[lane] > worst.value) worst = {values[lane], frequencies[lane]};
    }
  }
  return {in_units_of(measure, sweeps, worst.value), worst.frequency};
}

std::vector<double> amplification(const Method& method, const Sweeps& sweeps, Measure measure,
                                  std::span<const Vec3> frequencies) {
  const Harmonics harmonics(method);
  std::vector<Vec3> regular;
  std::vector<std::size_t> positions;
  for (std::size_t i = 0; i < frequencies.size(); ++i) {
    if (harmonics.reaches_zero(frequencies[i])) continue;
    regular.push_back(frequencies[i]);
    positions.push_back(i);
  }
  std::vector<double> result(frequencies.size(), std::numeric_limits<double>::quiet_NaN());
  for (std::size_t first = 0; first < regular.size(); first += lane_count) {
    const Frequencies some = lanes_from(regular, first);
    const Lanes values = measure == Measure::two_grid ? radii(method, harmonics, sweeps, measure, some, 0)
                                                      : remainders(method, harmonics, sweeps, some);
    for (std::size_t lane = 0; lane < some.size(); ++lane) {
      result[positions[first + lane]] = in_units_of(measure, sweeps, values[lane]);
    }
  }
  return result;
}

Estimator::Estimator(const Stencil& interpolation, const Stage& stage, int samples)
    : method_{{interpolation.dimension, {}}, {}, interpolation, {stage}, {}}, harmonics_(method_) {
  // The set of θ = 0 has high modes too, so a neighbour stands in for it. θ and −θ have the same factor.
  frequencies_ = {{0.05, 0.05, interpolation.dimension == 3 ? 0.05 : 0}};
  for (const Vec3& theta : harmonics_.samples({.count = samples})) {
    const auto mirrors = [&](const Vec3& other) { return harmonics_.reaches_zero(theta + other); };
    if (std::none_of(frequencies_.begin(), frequencies_.end(), mirrors)) frequencies_.push_back(theta);
  }
}

void Estimator::set_operator(const Stencil& fine) {
  method_.fine = fine;
  method_.coarse = rediscretised(fine);
  symbols_.clear();
  for (std::size_t first = 0; first < frequencies_.size(); first += lane_count) {
    symbols_.emplace_back(method_, harmonics_, lanes_from(frequencies_, first));
  }
}

double Estimator::two_grid_factor(std::span<const double> weights, const Sweeps& sweeps) {
  set_weights(method_.stages, weights);
  constexpr int settling = 3;
  constexpr int measured = 2;
  double worst = 0;
  for (Symbols& symbols : symbols_) {
    symbols.reweigh(method_.stages);
    std::vector<Wave> error(symbols.size());
    for (int mode = 0; mode < symbols.size(); ++mode) {  // Any start without symmetries will do.
      error[mode].re.fill(1 + mode % 3);
      error[mode].im.fill(mode * mode % 5 - 2);
    }
    for (int k = 0; k < settling; ++k) symbols.cycle(error, sweeps);
    wave_kernels().normalise(error);
    for (int k = 0; k < measured; ++k) symbols.cycle(error, sweeps);
    worst = std::max(worst, greatest(wave_kernels().normalise(error)));
  }
  return std::pow(worst, 1.0 / measured);
}

}  // namespace hangfem::lfa
