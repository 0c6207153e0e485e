// The generic build and the specialised one.
#include <thread>

#include "backend/cpu/host_batch.hpp"
#include "base/random.hpp"
#include "tests/support/random_models.hpp"

namespace lyapscan::test {
namespace {

struct Plane {
  std::string name, model, changes;
};

ModelSource source_of(const Study& study) { return generate_model(study.model, study.settings); }

// Gives each launch to one of two builds, at random.
class TakingTurns : public HostBatch {
 public:
  TakingTurns(HostKernels& generic, HostKernels& specialised, const Settings& settings,
              const Table& inputs, std::vector<double>& records)
      : HostBatch(generic, settings, inputs, records), builds_{&generic, &specialised} {}

  bool ready(Pass pass, std::chrono::milliseconds patience) override {
    return builds_[0]->ready(pass, patience) && builds_[1]->ready(pass, patience);
  }

 protected:
  void run(Queue queue, const kernel::Launch& launch) override {
    if (is_integration(queue.task)) builds_[mix(5, turns_++) % 2]->run(queue, launch);
    builds_[mix(5, turns_++) % 2]->run({queue.pass, Task::kAdvance}, launch);
  }

 private:
  std::array<HostKernels*, 2> builds_;
  std::uint64_t turns_ = 0;
};

Table finished(HostBatch& batch) {
  run_batch(batch, Launching::kInTurn, [](double /*done*/) {});
  return batch.take_results();
}

Table results_with(HostKernels& kernels, const Study& study, const Table& inputs) {
  std::vector<double> records;
  HostBatch batch(kernels, study.settings, inputs, records);
  return finished(batch);
}

// A noisy kernel takes two more inputs, which say what realisations a column runs.
Table kernel_inputs_of(const Study& study) {
  Table cells = inputs_of(study);
  if (!study.model.noise.counts()) return cells;
  Table inputs(cells.rows() + kernel::kBatchInputs, cells.columns());
  for (std::size_t column = 0; column < cells.columns(); ++column) {
    for (int row = 0; row < cells.rows(); ++row) inputs(row, column) = cells(row, column);
    inputs(cells.rows() + kernel::kRealisationCount, column) = study.settings.realisations;
  }
  return inputs;
}

class BothBuilds : public testing::TestWithParam<Plane> {};

TEST_P(BothBuilds, HaveTheSameBitsAloneAndInTurns) {
  const Study study = study_from(GetParam().model, GetParam().changes);
  const Table inputs = kernel_inputs_of(study);
  HostKernels generic(source_of(study), choose_isa("auto"), 0, Compiling::kNever);
  HostKernels specialised(source_of(study), choose_isa("auto"), 0, Compiling::kAlways);
  ASSERT_EQ(generic.footprint().record_bytes, specialised.footprint().record_bytes);
  const Table expected = results_with(specialised, study, inputs);
  EXPECT_TRUE(same_bits(results_with(generic, study, inputs), expected));
  std::vector<double> records;
  TakingTurns batch(generic, specialised, study.settings, inputs, records);
  EXPECT_TRUE(same_bits(finished(batch), expected));
}

// The corpus compares the two builds on many more models, of every kind.
INSTANTIATE_TEST_SUITE_P(
    Of, BothBuilds,
    testing::Values(
        Plane{"map", "vigilance", "v=0:3:13 r=0.1:4.4:11 transient=1000 duration=3000 keep=5"},
        Plane{"single",
              "map x=1-a*x^2+y+0.01*(sin(x*1e12)+tanh(y)+atan(x)); "
              "y=0.3*x+0.001*mod(log(2+x^2)^a,1) | a=1 | x=0 y=0",
              "a=0.2:1.9:37 transient=300 duration=700 precision=single"},
        Plane{"noisy_single", "noisy-ricker",
              "r=0.5:3.4:19 N=500:1e-30:2 transient=50 duration=300 realisations=3 keep=3 "
              "precision=single"},
        Plane{"loops", ricker_community(26),
              "r0=1:3:5 x1=1e-200:0.5:2 transient=40 duration=64 extend=1 exponents=2"},
        Plane{"taylor", "rossler", "c=2:8:19 transient=50 duration=200 keep=3"},
        Plane{"events",
              "flow x=1.2+sin(w*t)-a*(x>1); y=x | a=2 w=1 | x=0 y=0 | | when y>=9: x=0; y=0",
              "a=0:3:7 w=0:2:3 transient=60 duration=200 keep=3"},
        Plane{"delay", "mackey-glass", "tau=2:20:19 transient=100 duration=400 extend=1"},
        Plane{"delayed_events",
              "flow x=1.2+sin(t)-a*(delay(x,k+k*sin(t)/2)>1)-(y>2); y=x-2*(y>3) | a=2 k=1 | x=0 "
              "y=0 | | when x>=2: x=0",
              "a=0:3:7 k=0:2:3 transient=30 duration=100 keep=3 extend=1"},
        Plane{"noisy_delay", "flow +x=x*(1-delay(x,k))-(mod(t,1)<0.3)*x/2+0.2*x*dW | k=1 | x=0.5",
              "k=0:2:7 transient=10 duration=40 realisations=3 keep=3"}),
    [](const auto& each) { return each.param.name; });

// The cells that are still to come make the compiler pay at once.
constexpr double kManyCells = 1e12;

TEST(TakingOver, HappensInALongJobAndChangesNoBit) {
  const Study study = study_from("logistic", "r=3:4:64 duration=20000");
  const Table inputs = inputs_of(study);
  const TemporaryFolder empty;
  HostKernels kernels(source_of(study), choose_isa("auto"), kManyCells, Compiling::kWhenItPays,
                      KernelCache(empty.path()));
  EXPECT_FALSE(kernels.is_specialised(Pass::kFast, KernelPart::kSegments));
  const Table first = results_with(kernels, study, inputs);
  while (!kernels.is_specialised(Pass::kFast, KernelPart::kSegments)) {
    ASSERT_TRUE(same_bits(results_with(kernels, study, inputs), first));
    std::this_thread::sleep_for(std::chrono::milliseconds(200));
  }
  EXPECT_TRUE(same_bits(results_with(kernels, study, inputs), first));
}

TEST(TakingOver, IsNotTriedInAShortJob) {
  const Study study = study_from("logistic", "r=3:4:4 transient=100 duration=400");
  const TemporaryFolder cache;
  {
    HostKernels kernels(source_of(study), choose_isa("auto"), 4, Compiling::kWhenItPays,
                        KernelCache(cache.path()));
    EXPECT_EQ(results_with(kernels, study, inputs_of(study)).columns(), 4);
  }
  EXPECT_TRUE(std::filesystem::is_empty(cache.path()));
}

}  // namespace
}  // namespace lyapscan::test
