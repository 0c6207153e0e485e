#include "base/pace.hpp"

#include <gtest/gtest.h>

namespace lyapscan::test {
namespace {

// Notes `done(time)` ten times a second, as the display does.
template <class Done>
Pace pace_after(int seconds, const Done& done) {
  Pace pace;
  for (int tick = 0; tick <= 10 * seconds; ++tick) pace.note(tick / 10.0, done(tick / 10.0));
  return pace;
}

TEST(Pace, LeavesOutTheWaitBeforeTheWorkMoves) {
  const auto late = [](double time) { return std::max(time - 20, 0.0) / 100; };
  EXPECT_FALSE(pace_after(19, late).seconds_left());
  EXPECT_NEAR(pace_after(22, late).seconds_left().value_or(0), 98, 1e-6);
}

TEST(Pace, FollowsASlowEnd) {
  const auto slowing = [](double time) { return time < 9 ? time / 10 : 0.9 + (time - 9) / 1000; };
  EXPECT_NEAR(pace_after(29, slowing).seconds_left().value_or(0), 80, 1e-6);
}

TEST(Pace, PromisesNothingWhileTheWorkStandsStill) {
  const auto stuck = [](double time) { return std::min(time / 10, 0.99); };
  EXPECT_FALSE(pace_after(13, stuck).seconds_left());
}

}  // namespace
}  // namespace lyapscan::test
