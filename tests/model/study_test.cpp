#include <gmock/gmock.h>

#include "study/decode.hpp"
#include "tests/support/studies.hpp"

namespace lyapscan::test {
namespace {

const std::string kClean = R"toml([model]
kind = "map"
state = ["x"]
[model.define]
growth = "r*(1 - x)"
[model.equations]
x = "x*growth + μ"
[parameters]
r = 2.5
"μ" = -0.5
unused = 1
[initial]
x = 0.25
[scan]
axes = ["r=1:4:7"]
duration = 40000
)toml";

std::string edited(const std::string& from, const std::string& to) {
  std::string text = kClean;
  return text.replace(text.find(from), from.size(), to);
}

Study from_bytes(const std::string& bytes) {
  return build_study(Draft::parse(decode_text(bytes, "m.toml"), "m.toml"));
}

std::string as_utf16(const std::string& text, bool little) {
  std::string bytes;
  for (std::size_t at = 0; at < text.size();) {
    const char32_t c = next_code_point(text, at);
    bytes += {static_cast<char>(little ? c : c >> 8), static_cast<char>(little ? c >> 8 : c)};
  }
  return bytes;
}

TEST(StudyFile, ReadsTheSameHoweverItWasSavedOrTyped) {
  const std::string crlf = join(split_text(kClean, '\n'), "\r\n");
  std::string legacy = "# caf\xe9\n" + kClean;
  for (auto at = legacy.find("μ"); at != std::string::npos; at = legacy.find("μ"))
    legacy.replace(at, 2, "\xb5");
  for (const auto& bytes : {"\xef\xbb\xbf" + crlf, "\xff\xfe" + as_utf16(crlf, true),
                            "\xfe\xff" + as_utf16(kClean, false), as_utf16(kClean, true), legacy,
                            edited("r*(1 - x)", "r×(1\u00a0− x)"), edited("= -0.5", "=\u00a0−0.5"),
                            edited("\"μ\" =", "μ ="), edited("2.5", "\"5/2\""),
                            edited("40000", "4e4"), edited("\"map\"", "“map”")}) {
    EXPECT_EQ(study_text(from_bytes(bytes)), study_text(from_bytes(kClean)));
  }
}

TEST(StudyFile, NamesEachMistakeAndItsPlace) {
  for (const auto& [from, to, message] : std::vector<std::array<std::string, 3>>{
           {"duration", "durtion",
            "m.toml:16:1: unknown key 'durtion' in [scan]; did you mean 'duration'?"},
           {"[model]", "transient = 5\n[model]", "it belongs under [scan]"},
           {"[model.equations]", "[equations]", "write it as [model.equations]"},
           {"2.5", "2,5", "write a decimal point"},
           {"2.5", "8/3", "put it in quotes"},
           {"2.5", "nan", "m.toml:9:5: 'r' is not a finite number"},
           {"r*(1 - x)", "growth", "circular definition: growth -> growth"},
           {R"(["x"])", R"(["x", "y"])", "m.toml:3:16: no equation for y"},
           {"x = 0.25", "", "no initial value for x"},
           {"unused", "x", "'x' is already a state variable"},
           {"r=1:4:7\"", R"(r=1:4:7", "r=1:2:3")", "the axis r is given twice"},
           {"r=1:4:7", "unused=1:4:7", "no equation uses 'unused'"},
           {"r=1:4:7", "r=1:nan:7", "m.toml:15:14: the end of axis r must be a finite number"},
           {"r=1:4:7", "r=0:4:7:log", "cannot reach or cross zero"},
           {"r=1:4:7", "r=1:4:1", "needs one point if its ends are equal"},
           {"r=1:4:7\"", R"(r=1:4:1e6", "x=0:1:1e6")", "more than the limit"},
           {"40000", "10.5", "must be a whole number"},
           {"40000", "10\nkeep = 11", "more than the duration"},
           {"[scan]", "[scan]\ntolerance = 1e-6", "is for flows"}}) {
    EXPECT_THAT(refusal_of([bytes = edited(from, to)] { from_bytes(bytes); }),
                testing::HasSubstr(message));
  }
}

TEST(StudyFile, NamesEachMistakeInAnEvent) {
  const std::string base = "extends = 'rossler'\n[[model.events]]\n";
  for (const auto& [text, message] : std::vector<std::pair<std::string, std::string>>{
           {"set = { x = 0 }", "m.toml:2:1: an event needs one of when"},
           {"when = 'x > 1'", "changes nothing"},
           {"when = 'x == 1'\nset = { x = 0 }", "m.toml:3:9: this holds only for an instant"},
           {"when = 'mod(t, 2) <= 0'\nset = { x = 0 }", "for fixed times write every"},
           {"when = 'x - 1'\nset = { x = 0 }", "needs a comparison"},
           {"when = 'a > 1'\nset = { x = 0 }", "never changes"},
           {"evry = 1", "did you mean 'every'?"},
           {"every = 'x'\nset = { x = 0 }", "parameters only"},
           {"every = 'a'\nset = { x = 0 }\n[scan]\naxes = ['a=0:1:5']",
            "above zero, but comes to 0"},
           {"every = 1\nset = { a = 0 }", "'a' is not a state variable"},
           {"every = 1\nset = 'x = 0'", "each new value by name"}}) {
    EXPECT_THAT(refusal_of([bytes = base + text] { from_bytes(bytes); }),
                testing::HasSubstr(message));
  }
  EXPECT_THAT(refusal_of([] { from_bytes("extends = 'henon'\n[[model.events]]\nevery = 1"); }),
              testing::HasSubstr("events are for flows"));
  EXPECT_THAT(refusal_of([] { from_bytes("extends = 'rossler'\n[model.events]\nevery = 1"); }),
              testing::HasSubstr("double brackets"));
}

TEST(StudyFile, EventsReplaceThoseThatTheyExtend) {
  EXPECT_EQ(from_bytes("extends = 'pest-control'").model.events.size(), 1);
  EXPECT_TRUE(from_bytes("extends = 'pest-control'\nmodel.events = []").model.events.empty());
  const Study study =
      from_bytes("extends = 'pest-control'\n[[model.events]]\nwhen = 'x > 2'\nset = { y = 3 }");
  EXPECT_EQ(study.model.events.at(0).set_texts.size(), 1);
  EXPECT_FALSE(study.model.forced());
}

TEST(StudyFile, ExtendsOverridesKeyByKeyAndRefusesCircles) {
  const TemporaryFolder folder;
  write_file(folder / "base.toml", "extends = \"vigilance\"\n[parameters]\nv = 2\n");
  write_file(folder / "child.toml", "extends = \"base.toml\"\n[initial]\ny = 7\n");
  const Study study = load_study(folder / "child.toml");
  EXPECT_EQ(study.inputs, (std::vector<double>{3, 2, 0.1, 0.2, 1, 5, 0.7, 0.3, 0.1, 7}));
  write_file(folder / "base.toml", "extends = \"child.toml\"\n");
  EXPECT_THAT(refusal_of([&] { load_study(folder / "child.toml"); }),
              testing::HasSubstr("circular 'extends'"));
}

TEST(StudyFile, EveryShippedFileSurvivesBeingWrittenOut) {
  ASSERT_GT(shipped_files().size(), 50);
  for (const auto& file : shipped_files()) {
    const Study study = load_study(file.name);
    const Study again = build_study(Draft::parse(study_text(study), "again"));
    EXPECT_EQ(again.inputs, study.inputs) << file.name;
    EXPECT_EQ(study_text(again), study_text(study));
    EXPECT_FALSE(study.model.source.empty() || study.description.empty()) << file.name;
  }
}

}  // namespace
}  // namespace lyapscan::test
