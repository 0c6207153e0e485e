#include "codegen/cache.hpp"

#include <unistd.h>

#include "codegen/nvrtc.hpp"
#include "scan/job.hpp"
#include "tests/support/studies.hpp"

namespace lyapscan::test {
namespace {

class Cache : public testing::Test {
 protected:
  std::string fetch(const std::string& recipe = "recipe",
                    const std::optional<std::string>& compiler = "g++ 12") {
    return KernelCache(folder.path()).fetch(recipe, compiler, [&] {
      return fmt::format("build {}", ++builds);
    });
  }
  Path entry() { return std::filesystem::directory_iterator(folder.path())->path(); }

  TemporaryFolder folder;
  int builds = 0;
};

TEST_F(Cache, BuildsOnceForEachRecipeAndCompiler) {
  EXPECT_EQ(fetch(), "build 1");
  EXPECT_EQ(fetch(), "build 1");
  EXPECT_EQ(fetch("recipe", std::nullopt), "build 1");
  EXPECT_EQ(fetch("recipe", "g++ 13"), "build 2");
  EXPECT_EQ(fetch("another"), "build 3");
}

TEST_F(Cache, DropsTheLeastRecentlyUsedEntriesAndNoOtherFile) {
  constexpr std::size_t kBytes = 1000;
  write_file(folder / "notes.txt", std::string(9 * kBytes, 'n'));
  const KernelCache cache(folder.path(), {}, 5 * kBytes / 2);
  for (const char* recipe : {"a", "b", "a", "c"}) {
    // The clock of a file system is too coarse to order such quick steps.
    for (const auto& file : std::filesystem::directory_iterator(folder.path()))
      last_write_time(file, file.last_write_time() - std::chrono::hours(1));
    EXPECT_EQ(cache.fetch(recipe, "g++", [] { return std::string(kBytes, 'k'); }).size(), kBytes);
  }
  EXPECT_FALSE(cache.find("b", "g++"));
  EXPECT_TRUE(cache.find("a", "g++"));
  EXPECT_TRUE(cache.find("c", "g++"));
  EXPECT_TRUE(exists(folder / "notes.txt"));
}

TEST_F(Cache, RebuildsADamagedEntry) {
  fetch();
  write_file(entry(), "B" + read_file(entry()).substr(1));
  EXPECT_EQ(fetch(), "build 2");
  EXPECT_EQ(fetch(), "build 2");
}

TEST_F(Cache, IgnoresWhatAnotherUserCouldHaveWritten) {
  fetch();
  permissions(entry(), std::filesystem::perms::group_write, std::filesystem::perm_options::add);
  EXPECT_EQ(fetch(), "build 2");
  if (::chown(entry().c_str(), 12345, 12345) == 0) {
    EXPECT_EQ(fetch(), "build 3");
  }
}

TEST_F(Cache, IgnoresAnEntryMovedOntoAnotherName) {
  fetch();
  const Path first = entry();
  remove(first);
  fetch("another");
  std::filesystem::rename(entry(), first);
  EXPECT_EQ(fetch(), "build 3");
}

TEST_F(Cache, MirrorsACubinThatServesALaterCard) {
  std::vector<int> known;
  try {
    known = Nvrtc().architectures();
  } catch (const RunError& error) {
    GTEST_SKIP() << error.what();
  }
  ASSERT_TRUE(choose_target(86, known));
  const Study study = load_study("logistic");
  const ModelSource model = generate_model(study.model, study.settings);
  const TemporaryFolder mirror;
  const auto cubin = build_for_device(model, Pass::kFast, {80}, KernelCache(folder.path()));
  EXPECT_EQ(build_for_device(model, Pass::kFast, {86}, KernelCache(folder.path(), mirror.path())),
            cubin);
  EXPECT_EQ(build_for_device(model, Pass::kFast, {86}, KernelCache(mirror.path())), cubin);
}

TEST(GpuTarget, IsACubinUnlessTheDeviceIsNewerThanNvrtc) {
  const auto target = [](int device) {
    const auto chosen = choose_target(device, {75, 80, 86, 90});
    return chosen ? fmt::format("{} {}", chosen->ptx ? "ptx" : "cubin", chosen->arch) : "none";
  };
  EXPECT_EQ(target(86), "cubin 86");
  EXPECT_EQ(target(89), "cubin 86");
  EXPECT_EQ(target(120), "ptx 90");
  EXPECT_EQ(target(70), "none");
}

}  // namespace
}  // namespace lyapscan::test
