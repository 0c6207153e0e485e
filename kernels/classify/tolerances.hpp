// The thresholds that decide a verdict, each with its basis. scripts/tolerances.py turns this
// file into docs/tolerances.md, so a comment here is a paragraph of the manual. A "growth" is the
// logarithm of the factor by which a tangent vector has grown. A name that ends in InSingle
// replaces its neighbour in single precision. The limits of a stepper's own error stand beside that
// stepper, and a few plain factors, such as twice or e-fold, stand in the rule that uses them.
#pragma once

namespace lyapscan::kernel {

// ## Exponents

// A mean differs from zero if it is this many standard errors away. Chance gives that in about one
// cell of a hundred, since the error itself is estimated from 16 blocks.
constexpr double kSignificance = 3;
// A tangent vector that has no trend still ends longer or shorter than it began, because its length
// depends on the place on the attractor. This growth is added to every error.
constexpr double kEndEffect = 2;
// Next to a resonance a vector along an invariant curve grows once, by up to this much. Chaos must
// show more.
constexpr double kBoundedGrowth = 12;
// On a curve or torus the growth only oscillates. An exponent is zero only if the growths of the
// blocks scatter by no more than this.
constexpr double kBoundedScatter = 4;
// Chaos has ended if the last quarter of the window holds less than this share of the growth. That
// is a tenth of what steady growth would put there.
constexpr double kLastingShare = 0.025;
// Two numbers that differ by the factor exp(31) leave two digits of the smaller in their sum. An
// exponent that falls this far behind the largest between two decompositions is not resolved.
constexpr double kResolvedGap = 31, kResolvedGapInSingle = 12;

// ## Short cuts in chaos

// A block takes the short cuts if the one before it has had more than this growth. Few tori do.
constexpr double kMayBeChaos = 3;
// A cell that has met `target_error` stops after this many blocks at the earliest. With fewer, the
// scatter of the blocks puts no finite bound on the error.
constexpr int kFewestBlocksForTarget = 4;
// One tangent vector and the flow's own direction span the plane of the first two exponents, if the
// sine of their angle is above this. That is a hundred times the error of the vector's steps.
constexpr double kLeastSine = 1e-3;
// Mixed precision takes a block in single precision only if each variable's range is above this
// share of its size. Five of the seven digits are then left for its motion.
constexpr double kRangeForSingle = 1e-2;
// A flow's steps in single precision have at least this tolerance. With a tighter one, rounding
// errors would choose the length of a step.
constexpr double kToleranceInSingle = 1e-5;

// ## Trends

// A trend needs this many blocks. Half of them must then move one way, which chance does in one
// series of 120.
constexpr int kFewestBlocks = 8;
// A range drifts if one of its ends has moved one way in every block of the window's second half,
// and by this share of the range. A smaller change would not show in a figure.
constexpr double kNoticeableDrift = 1e-3;
// The drift is about to stop if the last quarter holds less than this share of it. Steady drift
// puts a half there.
constexpr double kPersistentShare = 0.25;

// ## Invariant sets

// A set attracts only if the logarithm of the distance to it has fallen steadily, and by this much,
// which is a thousandfold. A population that settles on a low level seldom falls so far after the
// transient.
constexpr double kLeastFall = 7;
// A population has dipped if it was below this share of its greatest value. Lengths in fixed units
// then fluctuate by more than kBoundedGrowth.
constexpr double kDipShare = 1e-6;
// The depth of a dip is the logarithm of the peak over the distance. From this depth on the square
// of the distance is lost in rounding, so a deeper dip meets no new dynamics.
constexpr double kDeepDip = 20;
// At this depth, which is a share of 1e-12, a population is very rare. Its climb from there
// stretches a tangent vector as chaos would.
constexpr double kVeryRare = 28;
// A population at this depth is beyond the range of a double. It counts as recovering whichever way
// it moves, since its dip may outlast the window.
constexpr double kBeyondDouble = 700;
// A logarithm below this has no digits left for any growth, so the variable cannot come back.
constexpr double kLostLogarithm = -1e29;
// The least distance is climbing if it has risen in this many blocks in a row. In chaos that
// happens by chance in one window of seventy.
constexpr int kClimbingBlocks = 5;
// A dip is over once the distance has risen by this share of its depth, and by half of kDeepDip. A
// cohort that is dying out rises only by its fluctuations, and those do not keep up with its depth.
constexpr double kRecoveredShare = 0.25;
// Near a heteroclinic cycle the depth of the dips grows in proportion to time, and on the way to a
// limit cycle as its square root at most. Two dips are compared if their times differ by this
// factor, and the depth must have grown as the power 3/4.
constexpr double kDipTimeRatio = 3;
// The later dip must be this deep, which is kDeepDip times that factor. Two different variables can
// dip to very unlike depths on one limit cycle, so a comparison between them needs the second
// depth.
constexpr double kHeteroclinicDepth = 60, kHeteroclinicDepthAcross = 1000;
// Dips are irregular if one is less deep than this share of the one before. That allows for a
// bottom that was missed between two steps.
constexpr double kShallowerDip = 0.9;
// Dips that are too shallow for a verdict are deepening if the window has added this share of their
// depth. Growth in proportion to time adds a half.
constexpr double kDeepeningShare = 0.125;
// Two variables that rounding has made equal are nudged apart by this share, which is 256
// roundings.
constexpr double kNudge = 0x1p-44, kNudgeInSingle = 0x1p-20;
// Their synchrony is unstable if the integral of their difference then reaches this share of their
// peak. A stable synchrony keeps it near the size of the nudge.
constexpr double kBrokenSynchrony = 1e-2;

// ## Tori

// A torus is tested over some dozens of turns, since a shorter orbit can rest between two kicks.
// These are the steps that this takes in a map, and in a flow with Taylor steps and with
// Runge-Kutta steps.
constexpr double kTorusStepsOfMap = 200, kTorusTaylorSteps = 300, kTorusAdaptiveSteps = 1500;
// Weighted averages are taken only where the growth so far is below the first value. Those that
// only serve to end a cell early need the second, which spares most cells of weak chaos.
constexpr double kMayBeTorus = 8, kMayBeTorusEarly = 3;
// Over N steps of a strange attractor a weighted average has a convergence error of 1/N or more,
// relative to the range. A map's torus must have less than this over N.
constexpr double kErrorTimesSteps = 0.01;
// That bound is kept between these two. Of the curves of `vigilance-chaos`, 75% are below 1e-9
// after 2500 steps. A cell that is to end early must reach the first.
constexpr double kLeastMapError = 1e-8, kMostMapError = 1e-6;
// A curve ends its cell within the transient only if this many of its points are evenly spread. The
// range of a smooth curve is then known to about 1e-5.
constexpr double kPointsOnCurve = 500;
// In single precision, rounding alone leaves this convergence error.
constexpr double kAverageErrorInSingle = 1e-5;
// A flow's orbit is known to this many times `tolerance`, which its steps gather over some dozens
// of turns. This bounds its convergence error, and the last correction of Newton's method.
constexpr double kGatheredTolerances = 30;
// A variable's range counts as at least this share of its size, since a smaller range is the noise
// of rounding. The second share holds for a flow, and in single precision.
constexpr double kLeastRange = 1e-4, kLeastRoughRange = 0.1;
// An exponent is zero if its weighted growth is below this. At the end of a doubling cascade that
// growth is of the order 0.1 to 1. The second value holds where the tangent vectors need a
// decomposition, whose changes of pivot make the volumes jump.
constexpr double kZeroGrowth = 1e-3, kZeroRoughGrowth = 0.02;
// The convergence error of that growth may be this many times as large, since it is the less
// smooth.
constexpr double kGrowthErrorFactor = 5;
// Beyond this convergence error a small growth is luck, as on a long cycle that passes a critical
// point. The second value holds for a cell that is to end early.
constexpr double kMostGrowthError = 0.5, kMostGrowthErrorEarly = 0.1;
// A cascade has a rational rotation number. So if a map's is irrational, its growth may be this
// many times its own convergence error, up to those bounds.
constexpr double kIrrationalAllowance = 20;
// Between the tori of a conservative system a vector grows in proportion to time. Its growth may
// reach this value, if the volume that it spans with its partner does not grow.
constexpr double kShearGrowth = 2.5;
// A cell ends early only if its lower exponents have converged too. The first bound is a map's
// convergence error a step. A flow may have the second as a share of the exponent, plus the third
// as a growth. Where a map folds, those exponents converge only as 1/N.
constexpr double kLowerErrorOfMap = 1e-4, kLowerShareOfFlow = 1e-3, kLowerGrowthOfFlow = 0.2;

// ## Cycles that Newton's method confirms

// Distances are measured in units of each variable's own size. A return within this distance is
// worth refining. It is a millionth in a map, which chaos seldom reaches by chance.
constexpr double kCandidate = 1e-6, kCandidateInSingle = 1e-4;
// A flow's returns are interpolated, so they need only come this close.
constexpr double kCandidateOfFlow = 1e-3;
// A later return replaces an earlier one only if its distance is below this share. Otherwise a
// multiple of the period would win by rounding.
constexpr double kClearlyCloser = 0.25;
// A stiff flow's first shots have this tolerance. They place its cycle well within
// kCandidateOfFlow, in a fifth of the usual steps.
constexpr double kRoughTolerance = 1e-4;
// At the end of the run, an orbit that is still settling may be this far from its cycle. The test
// for linearity then decides whether it is bound to get there.
constexpr double kLastReach = 0.05;
// Newton's method has converged on a map's cycle or an equilibrium at a correction below this. It
// converges quadratically, so the next would be rounding.
constexpr double kSettled = 1e-10, kSettledInSingle = 1e-4;
// An orbit rests on such a cycle if it repeats to this distance, which allows for the rounding of
// some thousand steps.
constexpr double kResting = 1e-12, kRestingInSingle = 1e-6;
// A multiplier neither attracts nor repels if its modulus is this close to 1. That is ten times the
// rounding of a lap.
constexpr double kNeutral = 1e-11, kNeutralInSingle = 1e-5;
// For a flow's cycle both of these are this many times `tolerance`, which is thrice its error.
constexpr double kNeutralTolerances = 100;
// The orbit is in a cycle's basin if the dynamics between the two is nearly linear. The derivative
// of a lap may differ between them by this share of its contraction, which leaves the lap a
// contraction.
constexpr double kNearlyLinear = 0.25;
// A variable that one iteration of Newton's method shrinks to this share is taken to be zero. If it
// is not, the next iteration moves it back.
constexpr double kVanishingShare = 1e-3;
// A variable that reaches this share of its peak during a lap is not dying out, however low it
// ends.
constexpr double kOutbreakShare = 0.01;
// A cycle explains the second half of the window if its range covers that half's range, to this
// share of the size. That is the accuracy of a flow's range between its steps.
constexpr double kRangeSlack = 0.01;
// At a Hopf point a spiral shrinks so slowly that it passes for a cycle. Its range gives it away,
// by falling below the first share in half a window. A true cycle inside it is smaller than the
// second share of its last turns.
constexpr double kShrunkSpiral = 0.97, kSmallerThanSpiral = 0.9;
// A flow nearly closes, and so is no torus, if it comes this close to its start within the given
// number of returns. Over more returns a torus comes as close. Under forcing twice as many count.
constexpr double kNearlyClosed = 1e-4;
constexpr int kFewReturns = 8;

// ## Cycles that are confirmed by their returns

// An orbit is at rest if no variable has moved by this share of its size in the last quarter of the
// window. That is ten times the usual `tolerance`.
constexpr double kAtRest = 1e-6;
// A cycle's means need this many laps in the last quarter, or else the run is extended. With one
// lap, the mean of Hutchinson's cycle is off by up to 42%, and with two by 0.3%.
constexpr int kLapsForMeans = 2;
// That size counts as at least this share of the peak, since the rounding of larger terms may keep
// a variable from settling exactly on zero.
constexpr double kLeastSize = 1e-8;
// An orbit is on a cycle if it comes back this close after every lap of that quarter. A map's
// distance is relative to its size. A flow's is relative to its range, and is the error of locating
// a spike.
constexpr double kClosedInMap = 1e-8, kClosedInFlow = 5e-4;
// With a negative multiplier an orbit closes better after two laps than after one. So until it has
// converged, a miss within this distance counts as its first return, and leaves it undecided.
constexpr double kNearMissInMap = 1e-4, kNearMissInFlow = 3e-3;
// The growth across the cycle must be below minus this over half the window, or the orbit may only
// be passing a cycle that repels weakly.
constexpr double kContraction = 10;
// An orbit has converged once that growth is below minus this, since every displacement has then
// shrunk to rounding. More time cannot shorten its period.
constexpr double kConvergence = 50;
// Such an orbit ends early if the convergence error of each growth is below the first value, plus
// the second as a share of that growth. The error of the steps is of the size of the second.
constexpr double kExactGrowth = 1e-3, kExactShare = 1e-5;
// A forced cycle must last a whole number of periods, to this share of one. That is the error of
// locating two spikes.
constexpr double kInPhase = 1e-3;

// ## Forcing and rotation

// Two periods are commensurate if they slip by less than this share of the shorter in a common
// period. That is far above rounding, and no run is long enough to show such a slip.
constexpr double kSlip = 1e-9;
// Equations repeat after a given time if they then differ by less than this share. That allows for
// the rounding of the time itself.
constexpr double kRepeats = 1e-8, kRepeatsInSingle = 1e-2;
// A step of a phase is known only up to whole turns. The steps must keep this many turns clear of 0
// or of 1/2, where they can then be cut.
constexpr double kClearOfCut = 0.02;
// A flow is followed for longer until its rotation number has the first convergence error, which is
// finer than a figure's colours. With more than the second, the number is NaN.
constexpr double kRotationError = 1e-5, kUselessRotationError = 1e-3;

// ## Noise

// A step is coarse if its length times the flow's fastest rate is above this. The splitting of the
// step is no expansion in a small number any more.
constexpr double kCoarseStep = 1;
// A cell is also undecided if the bias of its steps is above this share of an exponent or a mean.
// So large a bias no longer grows in proportion to the step.
constexpr double kLargestBias = 0.5;
// A variable grows without bound if its logarithm gains this share of the tangent's growth. It then
// accounts for the exponent, as it does with up to four such variables.
constexpr double kUnboundedShare = 0.25;

// ## Orbits without an attractor

// A flow has stalled if its step is below this share of the segment that it is to follow. A shorter
// step would hardly change the time.
constexpr double kStall = 0x1p-46;
// It is then running away if its rate would change a variable by this many times its own size over
// that segment.
constexpr double kRunaway = 1e6;
// Explicit steps are held back by stiffness if implicit ones could be this many times as long. An
// implicit step costs about ten times as much. As a last resort the second gain will do.
constexpr double kClearGain = 64, kLastGain = 2;
// The method changes after this many steps that were held back, since fewer cost less than the
// change.
constexpr double kHeldSteps = 1e4;
// A map is collapsing only if it falls by this many binary orders of magnitude in every segment.
// The segments are chosen to fall by at least 120.
constexpr double kLeastCollapse = 16;

}  // namespace lyapscan::kernel
