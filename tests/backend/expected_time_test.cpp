// Which side `--backend auto` takes. The cards' figures are from NVIDIA's data sheets.
#include "backend/expected_time.hpp"

#include "tests/support/studies.hpp"

namespace lyapscan::test {
namespace {

const Gpu kA100 = {0, "A100", 80, 108, 2048, 40UL << 30, 2, 1.41e9, 13000};
const Gpu kLaptopCard = {0, "RTX 3050 Laptop", 86, 16, 1536, 4UL << 30, 64, 1.5e9, 13000};

// The CPU has 16 threads.
bool gpu_is_quicker(const Study& study, const Gpu& gpu, double cells) {
  const BackendChoice choice = {.threads = 16, .cells = cells};
  return expected_on_gpus(study, choice, {gpu}).total() < expected_on_cpu(study, choice).total();
}

TEST(ExpectedTime, FavoursTheCpuForAFewCells) {
  for (const char* model : {"vigilance", "rossler", "mackey-glass"})
    EXPECT_FALSE(gpu_is_quicker(load_study(model), kA100, 4)) << model;
}

TEST(ExpectedTime, FavoursAFastCardForALargePlane) {
  EXPECT_TRUE(gpu_is_quicker(load_study("vigilance"), kA100, 2000 * 2000));
  EXPECT_TRUE(gpu_is_quicker(load_study("vigilance"), kA100, 0));
}

TEST(ExpectedTime, FavoursALaptopsCardOnlyInSinglePrecision) {
  Study study = load_study("vigilance");
  EXPECT_FALSE(gpu_is_quicker(study, kLaptopCard, 8000 * 8000));
  study.settings.precision = Precision::kSingle;
  EXPECT_TRUE(gpu_is_quicker(study, kLaptopCard, 8000 * 8000));
}

TEST(ExpectedTime, SharesTheWorkAmongCards) {
  const Study study = load_study("vigilance");
  const BackendChoice choice = {.cells = 1e9};
  EXPECT_NEAR(expected_on_gpus(study, choice, {kA100}).computing /
                  expected_on_gpus(study, choice, {kA100, kA100}).computing,
              2, 0.01);
}

}  // namespace
}  // namespace lyapscan::test
