// The shipped maps against values recomputed independently from 2,000,000 steps.
#include <numbers>

#include "tests/support/studies.hpp"

namespace lyapscan::test {
namespace {

constexpr double kChaotic = 0.01;  // the scatter of 40,000 steps

void expect_point(const Cell& cell, double x, double y) {
  EXPECT_NEAR(cell.last(0), x, 1e-6);
  EXPECT_NEAR(cell.last(1), y, 1e-6);
}

LYAPSCAN_ON_EVERY_BACKEND(Published);

TEST_P(Published, Vigilance) {
  expect("vigilance", "", "chaotic", 0, {0.174, -0.122}, kChaotic);
  EXPECT_EQ(expect("vigilance", "v=1.5", "quasiperiodic", 0, {0, -0.0405}).dimension(), 1);
  const Cell focus = expect("vigilance", "v=2.5", "fixed_point", 1, {-0.00585, -0.00585});
  expect_point(focus, 3.214286, 4.301020);
  EXPECT_EQ(focus.signs(), "negative_equal");
  EXPECT_EQ(expect("vigilance", "r=1 v=5", "fixed_point", 1, {-0.06899, -0.16}).extinct(), "01");
  EXPECT_EQ(expect("vigilance", "r=0.3 v=5", "fixed_point", 1, {-0.05, -0.3}).extinct(), "11");
  expect("vigilance", "r=2.525 v=0.046", "periodic", 13, {-0.08623, -0.13080});
  expect("vigilance", "r=2.525 v=0.046 x=0.5", "periodic", 12, {-0.02937, -0.03422});
  expect("vigilance", "r=2.659 v=0.168", "periodic", 13, {-0.02129, -0.02971});
  expect("vigilance", "r=2.659 v=0.168 x=0.7", "periodic", 14, {-0.03616, -0.15717});
  expect("vigilance", "r=4 a=1.4", "chaotic", 0, {0.389, -0.093}, kChaotic);
  EXPECT_EQ(expect("vigilance", "r=4 a=1.4 v=0.5", "periodic", 2, {-0.04960, -0.48498}).dimension(),
            0);
}

TEST_P(Published, LeslieGower) {
  expect("leslie-gower", "k=0.005", "chaotic", 0, {0.442, -1.042}, kChaotic);
  expect("leslie-gower", "k=0.209", "periodic", 8, {-0.26904, -0.37206});
  expect("leslie-gower", "k=0.25", "periodic", 4, {-0.26281, -0.26281});
  expect("leslie-gower", "k=0.35", "periodic", 2, {-0.26579, -0.43865});
  expect_point(expect("leslie-gower", "", "fixed_point", 1, {-0.46949, -1.29091}), 0.616767,
               0.808384);
  EXPECT_EQ(expect("leslie-gower", "k=20", "fixed_point", 1, {-0.18636, -0.69315}).extinct(), "10");
}

TEST_P(Published, GroupDefense) {
  expect_point(expect("group-defense", "delta=1.5", "fixed_point", 1, {-0.01293, -0.01293}),
               0.323077, 1.858935);
  expect("group-defense", "delta=1.8", "quasiperiodic", 0, {0, -0.1167});
  expect("group-defense", "delta=2.04", "periodic", 7, {-0.03830, -0.22269});
  expect("group-defense", "delta=2.2", "periodic", 20, {-0.00510, -0.00510});
  expect("group-defense", "delta=2.3357", "chaotic", 0, {0.095, -0.037}, kChaotic);
  EXPECT_EQ(
      expect("group-defense", "delta=2.5", "hyperchaotic", 0, {0.161, 0.112}, kChaotic).dimension(),
      2);
}

TEST_P(Published, Fear) {
  expect_point(expect("fear", "b=12", "fixed_point", 1, {-0.08708, -2.19736}), 0.997751, 0.249438);
  expect("fear", "", "periodic", 2, {-0.17761, -2.26787});
  expect("fear", "b=25 duration=200000", "chaotic", 0, {0.438, -3.366}, kChaotic);
  expect("fear", "a=3.5 k=0.6 b=2.5 x=0.271 y=0.0678", "quasiperiodic", 0, {0, -0.01558});
  EXPECT_EQ(
      expect("fear", "a=3.5 b=2.8 c=1.1 k=50", "fixed_point", 1, {-0.28, -INFINITY}).extinct(),
      "01");
}

TEST_P(Published, Classics) {
  expect("logistic", "", "chaotic", 0, {std::numbers::ln2}, 1e-3);
  const Cell henon = expect("henon", "", "chaotic", 0, {0.41922, -1.62319}, kChaotic);
  EXPECT_NEAR(henon.dimension(), 1.25827, 0.005);
  EXPECT_NEAR(henon.exponent(0) + henon.exponent(1), std::log(0.3), 1e-10);
  const Cell standard = expect("standard", "k=3", "chaotic");
  EXPECT_NEAR(standard.exponent(0) + standard.exponent(1), 0, 1e-10);
  EXPECT_NEAR(standard.dimension(), 2, 1e-9);
}

}  // namespace
}  // namespace lyapscan::test
