#include "backend/reference/measurement.hpp"

namespace lyapscan::reference {

Values narrowed(const std::vector<Real>& values) {
  Values plain;
  for (const Real value : values) plain.push_back(static_cast<double>(value));
  return plain;
}

Measurement::Measurement(const Study& study, const Values& inputs, Orbit& orbit, double stride,
                         OnProgress progress)
    : peak(study.model.dimension()),
      model_(study.model),
      settings_(study.settings),
      orbit_(orbit),
      stride_(stride),
      progress_(std::move(progress)),
      observations_(model_, inputs),
      extrema_(study) {
  for (int i = 0; i < model_.dimension(); ++i) {
    if (model_.positive[i] && orbit.now().x[i] < 0) failure = Regime::kLeftDomain;
  }
}

Pieces Measurement::run() {
  constexpr double kPieces = 512;
  // The tangent vectors turn towards their final directions in the second half of the transient.
  run_until(model_.flow ? settings_.transient / 2 : std::floor(settings_.transient / 2), false);
  run_until(settings_.transient);
  const double count = model_.flow ? kPieces : std::min(kPieces, settings_.duration);
  // A map's pieces are whole steps of equal number, so the first takes what is left over.
  const double length =
      model_.flow ? settings_.duration / count : std::floor(settings_.duration / count);
  const double end = settings_.transient + settings_.duration;
  const int pieces = static_cast<int>(model_.flow ? count : settings_.duration / length);
  Pieces window;
  in_window_ = true;
  for (int left = pieces - 1; left >= 0 && !failure; --left)
    window.push_back(run_until(end - left * length));
  in_window_ = false;
  if (!model_.flow || failure) return window;

  for (const Values& top : extrema_.spikes(narrowed(orbit_.now().x))) {
    if (top.back() > end - settings_.duration / 2) returns.emplace_back(top.begin(), top.end());
    if (!settings_.trace && stride_ == 0) keep({top.begin(), top.end() - 1});
  }
  return window;
}

Pieces Measurement::run_on(int count, double length) {
  const double start = orbit_.now().time;
  Pieces pieces;
  for (int k = 1; k <= count && !failure; ++k) pieces.push_back(run_until(start + k * length));
  return pieces;
}

void Measurement::keep(const std::vector<Real>& point) {
  kept.push_back(narrowed(point));
  if (std::ssize(kept) > settings_.keep) kept.pop_front();
}

// A step ends at the time of the next kept point, if those have fixed times.
void Measurement::step(double end) {
  constexpr double kRounding = 1e-9;  // of the spacing
  constexpr std::size_t kMostValues = 1 << 21;
  const Step<Real>& now = orbit_.now();
  const double start = now.time;
  const bool is_trace = model_.flow && settings_.trace;
  const double origin = is_trace ? settings_.transient : 0;
  const double spacing = !in_window_ || settings_.keep == 0 ? 0
                         : is_trace                         ? settings_.duration / settings_.keep
                         : stride_ > 0                      ? stride_
                                                            : (model_.flow ? 0 : 1);
  const std::span<const double> listed = settings_.sample_times;
  const auto due = [&](double time) -> double {
    if (!listed.empty())
      return static_cast<double>(std::ranges::upper_bound(listed, time) - listed.begin());
    return spacing > 0 ? std::floor((time - origin) / spacing + kRounding) : 0;
  };
  const double next = listed.empty()          ? origin + spacing * (due(start) + 1)
                      : start < listed.back() ? listed[static_cast<std::size_t>(due(start))]
                                              : end;
  failure = orbit_.step(spacing > 0 ? std::min(end, next) : end);
  if (failure || !in_window_) return;
  for (auto points = std::lround(due(now.time) - due(start)); points > 0; --points) keep(now.x);
  if (model_.flow) {
    extrema_.see(now, now.time - start);
  } else if (now.time > settings_.transient + settings_.duration / 2) {
    returns.push_back(now.x);
    if (returns.size() * now.x.size() > kMostValues) returns.pop_front();
  }
}

Piece Measurement::run_until(double end, bool with_tangents) {
  constexpr double kProgressInterval = 256;  // steps
  const int n = model_.dimension();
  const Values by_exponent(model_.is_matrix_free() ? std::max(model_.exponents, 2) : n);
  Piece piece = {0,  by_exponent, by_exponent, Values(n), Values(n, INFINITY), Values(n, -INFINITY),
                 {}, {},          {},          {}};
  std::vector<Real> level(n);
  observations_.clear();
  const Step<Real>& now = orbit_.now();
  for (double taken = 0; now.time < end && !failure; ++taken) {
    if (std::fmod(taken, kProgressInterval) == 0)
      progress_(std::min(now.time / (settings_.transient + settings_.duration), 1.0));
    const double start = now.time;
    step(end);
    if (failure) break;
    const double h = now.time - start;
    piece.time += h;
    if (with_tangents) orbit_.stretch(piece.growth, piece.relative_growth);
    observations_.see(now, h);
    for (int i = 0; i < n; ++i) {
      // An event may have changed the state since the step's end, and an angle has been wrapped.
      const Real before_jump = model_.periods[i] == kNoNode ? now.to[i] : now.x[i];
      level[i] = std::max({level[i], abs(now.x[i]), abs(before_jump)});
      piece.low[i] = std::min(piece.low[i], static_cast<double>(std::min(now.x[i], before_jump)));
      piece.high[i] = std::max(piece.high[i], static_cast<double>(std::max(now.x[i], before_jump)));
      piece.integral[i] += h * static_cast<double>(model_.flow ? now.mean(i, h) : now.x[i]);
    }
  }
  for (int i = 0; i < n; ++i) {
    piece.level.push_back(log_abs(level[i]));
    peak[i] = std::max(peak[i], static_cast<double>(level[i]));
  }
  piece.observed_integral = observations_.integral;
  piece.observed_low = observations_.low;
  piece.observed_high = observations_.high;
  return piece;
}

}  // namespace lyapscan::reference
