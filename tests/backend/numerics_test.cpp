#include "codegen/kernel_source.hpp"
#include "tests/support/studies.hpp"

namespace lyapscan::test {
namespace {

TEST(Numerics, IgnoreCommentsAndLayout) {
  EXPECT_EQ(tokens_only("int f(int a,\n      int b) {  // why\n  return a + /* so */ b;\n}\n"),
            tokens_only("// Adds.\nint f(int a, int b) { return a+b; }"));
  const Study study = study_from("henon");
  ModelSource model = generate_model(study.model, study.settings);
  const std::string before = numerics_id(model);
  model.text += "\n// A remark.\n";
  EXPECT_EQ(numerics_id(model), before);
}

TEST(Numerics, TellDifferentCodeApart) {
  EXPECT_NE(tokens_only("a - -b"), tokens_only("a-- b"));
  EXPECT_NE(tokens_only("long x"), tokens_only("longx"));
  EXPECT_NE(tokens_only(R"(f("// a"))"), tokens_only(R"(f("// b"))"));
  EXPECT_NE(numerics_of(study_from("henon"), {}),
            numerics_of(study_from("henon", "precision=single"), {}));
}

// These scans use the host's share of the arithmetic: the axes, the starts, `follow` and ensembles.
// If their bits change while `numerics` does not, raise kHostNumerics. Otherwise just write in the
// new values.
TEST(Numerics, ChangeWheneverTheBitsDo) {
  const std::string orbits = " transient=300 duration=900 keep=2";
  std::string numerics, bits;
  for (const Study& study : {study_from("vigilance", "v=0:1:7 r=2:3.5:5 starts=2" + orbits),
                             study_from("henon", "a=0.1:1.4:9:log follow=both" + orbits),
                             study_from("rossler", "c=2:6:5" + orbits),
                             study_from("noisy-ricker", "r=1:3:5 realisations=40" + orbits)}) {
    const Job job = scan_job(study);
    const Table results = run_cells(*job.open({"cpu"}), inputs_of(study));
    numerics += job.numerics({});
    bits.append(reinterpret_cast<const char*>(results.values().data()),
                results.values().size_bytes());
  }
  EXPECT_EQ(fingerprint(numerics), "9e6baed46a6e947f0a61b301f8f26154");
  EXPECT_EQ(fingerprint(bits), "17018cd2b429923c7cd7f1c9316aa621");
}

}  // namespace
}  // namespace lyapscan::test
