#include "lfa/symbols.h"

#include <algorithm>
#include <functional>
#include <numbers>
#include <utility>

#include "base/error.h"

namespace hangfem::lfa {
namespace {

Wave constant(std::complex<double> value) {
  Wave wave;
  wave.re.fill(value.real());
  wave.im.fill(value.imag());
  return wave;
}

// a·b + c
Wave multiply_add(const Wave& a, const Wave& b, Wave c = {}) {
  for (int lane = 0; lane < lane_count; ++lane) {
    c.re[lane] += a.re[lane] * b.re[lane] - a.im[lane] * b.im[lane];
    c.im[lane] += a.re[lane] * b.im[lane] + a.im[lane] * b.re[lane];
  }
  return c;
}

Wave operator*(const Wave& a, const Wave& b) { return multiply_add(a, b); }

// Stencils have weights of order 1.
Wave reciprocal(Wave wave, const char* what) {
  constexpr double rounding = 1e-14;
  for (int lane = 0; lane < lane_count; ++lane) {
    const double square = wave.re[lane] * wave.re[lane] + wave.im[lane] * wave.im[lane];
    if (square < rounding * rounding) {
      throw InputError(std::string(what) + " is singular at a sampled frequency; another -offset may avoid it");
    }
    wave.re[lane] /= square;
    wave.im[lane] /= -square;
  }
  return wave;
}

// The symbols Σ weight·exp(iθ·offset) of a stencil on the modes of some coupled sets.
class StencilSymbols {
 public:
  // `stretch` is the stencil's spacing.
  StencilSymbols(const Stencil& stencil, int stretch, const Harmonics& harmonics, const std::array<Wave, 3>& axes)
      : harmonics_(&harmonics), entries_(stencil.entries), factors_(entries_.size()) {
    waves_.reserve(entries_.size());
    for (auto& [offset, weight] : entries_) {
      Wave& wave = waves_.emplace_back(constant(weight));
      for (int a = 0; a < 3; ++a) {
        offset[a] *= stretch;
        Wave step = axes[a];
        if (offset[a] < 0) std::transform(step.im.begin(), step.im.end(), step.im.begin(), std::negate());
        for (int k = 0; k < std::abs(offset[a]); ++k) wave = wave * step;
      }
    }
  }

  // Of the entries whose offsets are `wanted`.
  template <class Wanted>
  Wave part(int mode, const Wanted& wanted) {
    for (std::size_t k = 0; k < entries_.size(); ++k) {
      factors_[k] = wanted(entries_[k].offset) ? harmonics_->phase(mode, entries_[k].offset) : 0;
    }
    return wave_kernels().combine(factors_, waves_.data());
  }

  Wave at(int mode) {
    return part(mode, [](const Offset& /*offset*/) { return true; });
  }

  std::vector<Wave> all() {
    std::vector<Wave> symbols(harmonics_->size());
    for (int mode = 0; mode < harmonics_->size(); ++mode) symbols[mode] = at(mode);
    return symbols;
  }

 private:
  const Harmonics* harmonics_;
  std::vector<Stencil::Entry> entries_;
  std::vector<Wave> waves_;  // by entry, at the first mode
  std::vector<std::complex<double>> factors_;
};

// The points of colour r are picked out by (1/C) Σ_j exp(2πi j (colour − r)/C), which mixes the modes of an orbit.
Projections colour_steps(const std::vector<int>& orbits, int colours, const std::vector<Wave>& symbols,
                         bool backwards) {
  Projections steps{colours, {}, {}, {}, std::vector<Wave>(orbits.size())};
  steps.test.reserve(colours * orbits.size());
  steps.trial.reserve(colours * orbits.size());
  std::vector<std::complex<double>> roots(colours);
  for (int j = 0; j < colours; ++j) roots[j] = std::polar(1.0, 2 * std::numbers::pi * j / colours);
  for (int turn = 0; turn < colours; ++turn) {
    const std::size_t colour = backwards ? colours - 1 - turn : turn;
    steps.modes.insert(steps.modes.end(), orbits.begin(), orbits.end());
    for (std::size_t i = 0; i < orbits.size(); ++i) {
      const std::complex<double> root = roots[i * colour % colours];
      steps.test.push_back(wave_kernels().combine({&root, 1}, &symbols[orbits[i]]));
      steps.trial.push_back(constant(std::conj(root) / static_cast<double>(colours)));
    }
  }
  return steps;
}

}  // namespace

Symbols::Symbols(const Method& method, const Harmonics& harmonics, std::span<const Vec3> frequencies)
    : size_(harmonics.size()) {
  std::array<Wave, 3> axes;  // exp(iθ)
  for (std::size_t lane = 0; lane < lane_count; ++lane) {
    const Vec3& theta = frequencies[std::min(lane, frequencies.size() - 1)];
    for (int a = 0; a < 3; ++a) {
      axes[a].re[lane] = std::cos(theta[a]);
      axes[a].im[lane] = std::sin(theta[a]);
    }
  }
  StencilSymbols relaxed(method.composite ? method.composite->factor : method.fine, 1, harmonics, axes);
  std::vector<Wave> symbols = relaxed.all();
  for (int s = 0; s < std::ssize(method.stages); ++s) {
    const Stage& stage = method.stages[s];
    const std::vector<int>& orbits = harmonics.orbits(s);
    const Offset colouring = stage.colouring();
    Splitting& splitting = stages_.emplace_back();
    for (std::size_t first = 0; first < orbits.size(); first += stage.colours()) {
      splitting.block.push_back(relaxed.part(orbits[first], [&](const Offset& k) { return stage.order(k) == 0; }));
      for (const int backwards : {0, 1}) {
        splitting.visited[backwards].push_back(relaxed.part(orbits[first], [&](const Offset& k) {
          if (stage.simultaneous || dot(colouring, k) % stage.colours() != 0) return false;
          return backwards == 1 ? stage.order(k) > 0 : stage.order(k) < 0;
        }));
      }
    }
    splitting.steps = {colour_steps(orbits, stage.colours(), symbols, false),
                       colour_steps(orbits, stage.colours(), symbols, true)};
  }
  reweigh(method.stages);
  if (method.composite) {
    composite_ = method.composite->counts;
    factor_ = std::exchange(symbols, StencilSymbols(method.fine, 1, harmonics, axes).all());
  }

  // K = I − P Lc⁻¹ R L. Our interpolations are symmetric, so P and R have one symbol.
  StencilSymbols interpolation(method.interpolation, 1, harmonics, axes);
  StencilSymbols coarse(method.coarse, 2, harmonics, axes);
  correction_.width = 1 << method.fine.dimension;
  correction_.modes = harmonics.aliases();
  for (int i = 0; i < size_; ++i) {
    const int mode = correction_.modes[i];
    correction_.trial.push_back(constant(1.0 / correction_.width) * interpolation.at(mode));
    correction_.test.push_back(correction_.trial.back() * symbols[mode]);
    if (i % correction_.width == 0) correction_.gains.push_back(reciprocal(coarse.at(mode), "the coarse operator"));
  }
}

void Symbols::reweigh(const std::vector<Stage>& stages) {
  for (std::size_t s = 0; s < stages.size(); ++s) {
    Splitting& splitting = stages_[s];
    const int colours = stages[s].colours();
    for (const int backwards : {0, 1}) {
      auto gain = splitting.steps[backwards].gains.begin();
      for (int turn = 0; turn < colours; ++turn) {
        const Wave scale = constant(1 / stages[s].weights[backwards == 1 ? colours - 1 - turn : turn]);
        for (std::size_t orbit = 0; orbit < splitting.block.size(); ++orbit) {
          const Wave solved = multiply_add(scale, splitting.block[orbit], splitting.visited[backwards][orbit]);
          *gain++ = reciprocal(solved, "the smoother");
        }
      }
    }
  }
}

void Symbols::relax(std::span<Wave> errors, int stage, int count, bool backwards) const {
  for (int k = 0; k < count; ++k) wave_kernels().project(stages_[stage].steps[backwards ? 1 : 0], size_, errors);
}

// T + R2^N2 (I − T), with T = F⁻¹ R1^N1 F
void Symbols::relax_factors(std::span<Wave> errors, bool backwards) const {
  const auto [first_count, second_count] = composite_.value_or(std::array{0, 0});
  std::vector<Wave> inverse(size_);
  for (int mode = 0; mode < size_; ++mode) inverse[mode] = reciprocal(factor_[mode], "the operator");
  std::vector<Wave> left(errors.size());
  for (std::size_t i = 0; i < left.size(); ++i) left[i] = factor_[i % size_] * errors[i];
  relax(left, 0, first_count, backwards);
  for (std::size_t i = 0; i < left.size(); ++i) {
    left[i] = inverse[i % size_] * left[i];
    errors[i] = multiply_add(constant(-1), left[i], errors[i]);
  }
  relax(errors, 1, second_count, backwards);
  for (std::size_t i = 0; i < left.size(); ++i) errors[i] = multiply_add(constant(1), left[i], errors[i]);
}

void Symbols::smooth(std::span<Wave> errors, int count, bool backwards) const {
  const auto last = static_cast<int>(stages_.size()) - 1;
  for (int sweep = 0; sweep < count; ++sweep) {
    if (composite_) {
      relax_factors(errors, backwards);
    } else {
      for (int s = 0; s <= last; ++s) relax(errors, backwards ? last - s : s, 1, backwards);
    }
  }
}

void Symbols::cycle(std::span<Wave> errors, const Sweeps& sweeps) const {
  smooth(errors, sweeps.pre);
  wave_kernels().project(correction_, size_, errors);
  smooth(errors, sweeps.post, sweeps.symmetric);
}

}  // namespace hangfem::lfa
