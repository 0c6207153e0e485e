// What a batch of realisations hands to the host, which joins the batches of a cell
// (src/backend/noise). A batch is one column of a launch, and runs its realisations in turn.
#pragma once

namespace lyapscan::kernel {

// With this many realisations their scatter alone gives the errors. Fewer are each cut into blocks.
constexpr int kManyRealisations = 16, kNoisyBlocks = 32;

constexpr bool has_many(int realisations) { return realisations >= kManyRealisations; }

// A batch has two inputs after those of its cell.
constexpr int kFirstRealisation = 0, kRealisationCount = 1, kBatchInputs = 2;

// The running mean of weighted samples and their sum of squared deviations (Welford, Technometrics
// 4, 1962). `Number` is double, or a field of a record.
template <class Number>
struct Moments {
  Number weight, mean, squares;
  Number latest, jumps;  // the sum of squared differences between successive samples

  constexpr void add(double value, double own_weight = 1) {
    if (weight > 0) jumps = jumps + (value - latest) * (value - latest);
    latest = value;
    weight = weight + own_weight;
    const double deviation = value - mean;
    constexpr double kHuge = 1e308;
    // An exponent of -infinity stays so.
    mean = -kHuge < deviation && deviation < kHuge ? mean + deviation * (own_weight / weight)
                                                   : mean + value;
    squares = squares + own_weight * deviation * (value - mean);
  }
};

// The tally comes after a batch's ResultRows and kept points. Each quantity has the rows of
// its Moments: weight, mean, squares, latest and jumps. Its samples are realisations if there are
// many, and else the blocks of the batch's only one.
struct TallyRows {
  constexpr TallyRows(int variables, int observables, int measured_exponents)
      : n(variables), m(observables), directions(measured_exponents) {}

  static constexpr int kPerQuantity = 5, kFailures = 3;

  int n, m, directions;
  // The quantities.
  int exponent = 0, mean = directions, observed = mean + n;
  int log_change = observed + m;  // of each variable; over the second half, if there are many
  int drift = log_change + n;     // of the first exponent, from the first half to the second
  // Always by realisation: the chance p of extinction, p times its time in units of the run, and
  // the sum of the two, which gives their covariance.
  int chance = drift + 1, timed = chance + n, both = timed + n;
  int quantities = both + n;
  // Then counts of realisations: in which a variable did not fall, or did not end at zero, and
  // which diverged, left their domain or collapsed, or had too long a step.
  int not_falling = quantities * kPerQuantity, not_gone = not_falling + n;
  int failures = not_gone + n, coarse = failures + kFailures;
  int end = coarse + 1;
};

}  // namespace lyapscan::kernel
