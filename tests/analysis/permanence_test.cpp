// The invasion graph, with rates that are typed by hand or come from Lotka and Volterra's
// equations.
#include "analysis/ecology/permanence.hpp"

#include <gmock/gmock.h>

#include "tests/support/random_models.hpp"

namespace lyapscan::test {
namespace {

CommunityEvidence persisting(const std::vector<double>& rates, double error = 1e-6) {
  return {Presence::kPersists, rates, std::vector(rates.size(), error)};
}

const CommunityEvidence kLost = {Presence::kLosesSpecies};

TEST(Permanence, OfTwoCompetitorsIsMutualInvasion) {
  for_all(100, [] {
    const double first = any_between(-1, 1), second = any_between(-1, 1);
    const bool coexist = first > 0 && second > 0;
    const auto verdict =
        judge_permanence({persisting({1, 1}, 0), persisting({NAN, second}, 0),
                          persisting({first, NAN}, 0), coexist ? persisting({NAN, NAN}) : kLost});
    RC_PRE(first != 0 && second != 0);
    RC_ASSERT(verdict.permanent == (coexist ? Permanence::kYes : Permanence::kNo));
  });
}

TEST(Permanence, IsUnknownWithinTheErrorOfARate) {
  const auto verdict = judge_permanence({persisting({1, 1}), persisting({NAN, 0.02}, 0.01),
                                         persisting({1, NAN}), persisting({NAN, NAN})});
  EXPECT_EQ(verdict.permanent, Permanence::kUnknown);
  EXPECT_EQ(verdict.reason, PermanenceReason::kRateNearZero);
}

// The first two exclude each other, and the third invades each. It may still fail at their saddle.
TEST(Permanence, IsUnknownBesideASaddleThatNoOrbitReaches) {
  const auto verdict = judge_permanence(
      {persisting({1, 1, -1}), persisting({NAN, -1, 1}), persisting({-1, NAN, 1}), kLost, kLost,
       persisting({NAN, 1, NAN}), persisting({1, NAN, NAN}), persisting({NAN, NAN, NAN})});
  EXPECT_EQ(verdict.permanent, Permanence::kUnknown);
  EXPECT_EQ(verdict.reason, PermanenceReason::kHiddenCommunity);
}

TEST(Species, AreReadFromTheEquations) {
  const auto variables_of = [](const std::string& model) {
    std::vector<std::vector<int>> sets;
    for (const Species& each : species_of(study_from(model).model)) sets.push_back(each.variables);
    return sets;
  };
  using Sets = std::vector<std::vector<int>>;
  EXPECT_EQ(variables_of("map +x=x*exp(r-x-y); +y=x*(1-exp(-y)) | r=1 | x=1 y=1"),
            (Sets{{0}, {1}}));
  EXPECT_EQ(variables_of("flow +S=1-b*S*I-S; +E=b*S*I-E; +I=E-I; +R=I-R | b=2 | S=1 E=1 I=1 R=1"),
            (Sets{{1, 2}}));
  EXPECT_EQ(variables_of("flow +x=m+x*(1-x) | m=1 | x=1"), Sets());
}

}  // namespace
}  // namespace lyapscan::test
