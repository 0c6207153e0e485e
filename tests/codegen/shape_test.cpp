#include "codegen/shape.hpp"

#include "codegen/nvrtc.hpp"
#include "tests/support/random_models.hpp"

namespace lyapscan::test {
namespace {

std::string shape_of(const std::string& model) {
  const Study study = study_from(model);
  return generate_model(study.model, study.settings).shape;
}

TEST(Shape, StaysWhenAnEquationOrAParameterChangesButNotWhenAVariableDoes) {
  const std::string shape = shape_of("map x=1-a*x^2+y; y=0.3*x | a=1 | x=0 y=0");
  EXPECT_EQ(shape_of("map x=a*exp(-b*x)+y*y; y=sqrt(x*y)/c | a=1 b=2 c=3 | x=1 y=1"), shape);
  EXPECT_NE(shape_of("map +x=1-a*x^2+y; y=0.3*x | a=1 | x=0 y=0"), shape);
  EXPECT_NE(shape_of("flow x=1-a*x^2+y; y=0.3*x | a=1 | x=0 y=0"), shape);
}

TEST(Shape, HasRoomForEveryCountAndWastesLittle) {
  for (int count = 0; count < 5000; ++count) {
    ASSERT_GE(with_spare_room(count), count);
    ASSERT_LE(with_spare_room(count), std::max(count + 16.0, 1.25 * count));
  }
}

// If the life cycle came to use such a trait, a GPU would silently get its default.
TEST(Shape, LeavesOutOnlyWhatTheLifeCycleDoesNotUse) {
  std::optional<Nvrtc> nvrtc;
  try {
    nvrtc.emplace();
  } catch (const RunError& error) {
    GTEST_SKIP() << error.what();
  }
  const std::string plain = "static constexpr int kOperations = 0;";
  for (const char* name : {"vigilance", "pest-control", "gestation", "noisy-allee"}) {
    const Study study = study_from(name);
    ModelSource model = generate_model(study.model, study.settings);
    const auto code = [&] {
      Strings lines = split_text(
          nvrtc->compile(model, Pass::kFast, {80, true}, KernelPart::kLifeCycle).code, '\n');
      // The PTX declares every trait, whether it is used or not.
      std::erase_if(lines, [](const std::string& line) { return line.starts_with(".global"); });
      return lines;
    };
    const Strings expected = code();
    model.shape.replace(model.shape.find(plain), plain.size(),
                        "static constexpr int kOperations = 777, kTerms = 77; static constexpr "
                        "bool kHasVolume = true, kHasFronts = true, kBoundsStep = true;");
    EXPECT_TRUE(code() == expected) << name;
  }
}

}  // namespace
}  // namespace lyapscan::test
