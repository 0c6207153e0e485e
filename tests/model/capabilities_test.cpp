#include "model/capabilities.hpp"

#include <fstream>
#include <sstream>

#include "tests/support/studies.hpp"

namespace lyapscan::test {
namespace {

TEST(Capabilities, AreThoseOfTheManual) {
  std::ostringstream page;
  page << std::ifstream(LYAPSCAN_DOCS "/capabilities.md").rdbuf();
  EXPECT_NE(page.str().find(capabilities_text()), std::string::npos)
      << "docs/capabilities.md must hold this:\n"
      << capabilities_text();
}

TEST(Capabilities, NameTheFeatureTheKindOfModelAndTheReason) {
  const std::string refusal =
      refusal_of([] { study_from("flow x=-delay(x,1) | | x=1", "method=rodas4"); });
  EXPECT_NE(refusal.find("implicit stepping is not available with a delay, because it needs"),
            std::string::npos)
      << refusal;
}

TEST(Capabilities, DoNotDependOnTheNumberOfExponents) {
  const Study study = study_from("ricker-ring", "exponents=1 precision=single starts=2");
  EXPECT_EQ(study.model.directions(), 2);
  EXPECT_NO_THROW(require(Feature::kBasins, study.model));
}

}  // namespace
}  // namespace lyapscan::test
