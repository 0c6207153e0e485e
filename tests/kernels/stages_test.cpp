#include "kernels/lifecycle/stages.hpp"

#include <gtest/gtest.h>

#include <set>

namespace lyapscan::kernel {
namespace {

TEST(Stages, HaveOneSuccessorForEachOutcome) {
  std::set<std::pair<Stage, Outcome>> seen;
  for (const auto& [from, outcome, to] : kTransitions) {
    EXPECT_TRUE(seen.emplace(from, outcome).second);
    EXPECT_EQ(successors_of(from) >> (kBitsOfStage * static_cast<int>(outcome)) & 15,
              static_cast<U64>(to));
  }
  EXPECT_EQ(after<Stage::kShooting>(Outcome::kWaiting), Stage::kShooting);
}

TEST(Stages, AllLieOnAWayFromTheStartToTheFinish) {
  std::set<Stage> reached = {Stage::kStart}, finishing = {Stage::kFinish};
  const std::size_t count = static_cast<std::size_t>(Stage::kFinish) + 1;
  for (std::size_t pass = 0; pass < count; ++pass) {
    for (const StageTransition& row : kTransitions) {
      if (reached.contains(row.from)) reached.insert(row.to);
      if (finishing.contains(row.to)) finishing.insert(row.from);
    }
  }
  EXPECT_EQ(reached.size(), count);
  EXPECT_EQ(finishing.size(), count);
}

}  // namespace
}  // namespace lyapscan::kernel
