#include <future>

#include "backend/cpu/host_batch.hpp"
#include "backend/cpu/pool.hpp"
#include "tests/support/random_models.hpp"

namespace lyapscan::test {
namespace {

const std::string kMixedPlane = "v=0:3:9 r=0.1:4.4:9 transient=1000 duration=3000 keep=5";

TEST(Scanners, RunAnySettingsAtOnceWithTheBitsOfAFreshOne) {
  const Study first = study_from("vigilance", kMixedPlane);
  const Study second =
      study_from("vigilance", "a=0.2:1.4:31 transient=0 duration=777 max_period=9");
  const Scanner scanner(first, {"cpu"});
  auto beside = std::async([&] { return scanner.run(second.settings, inputs_of(second)); });
  EXPECT_TRUE(same_bits(scanner.run(first.settings, inputs_of(first)), results_of(first)));
  EXPECT_TRUE(same_bits(beside.get(), results_of(second)));
  EXPECT_EQ(scanner.run(first.settings, Table(10, 0)).columns(), 0);
}

TEST(Scanners, StopWhenAskedAndStayUsable) {
  struct Cancelled {};
  const Study study = study_from("vigilance", kMixedPlane);
  const Scanner scanner(study, {"cpu"});
  Settings endless = study.settings;
  endless.duration = 1e12;
  int calls = 0;
  const auto cancel = [&](double /*done*/) {
    if (++calls > 50) throw Cancelled();
  };
  EXPECT_THROW((void)scanner.run(endless, inputs_of(study), cancel), Cancelled);
  EXPECT_TRUE(same_bits(scanner.run(study.settings, inputs_of(study)), results_of(study)));
}

TEST(Scanners, RefuseSettingsThatNeedOtherKernels) {
  const Scanner scanner(study_from("vigilance"), {"cpu"});
  EXPECT_THROW((void)scanner.backend(study_from("vigilance", "precision=single").settings),
               InputError);
}

TEST(Pools, DeliverEachParcelOnceWithTheBitsOfItsCellsAlone) {
  // Legs of many lengths meet here: cells run on, and the window is no multiple of a burst.
  for (const Study& study :
       {study_from("vigilance", "v=0:1:20 r=2:4.4:20 transient=301 duration=4099 keep=2"),
        study_from("rossler", "c=2:8:150 transient=20 duration=100")}) {
    HostKernels kernels(generate_model(study.model, study.settings), choose_isa("auto"));
    const Table all = inputs_of(study);
    Table expected(result_rows(study), all.columns());
    std::vector<double> records;
    for (std::size_t cell = 0; cell < all.columns(); ++cell) {
      const Table one = all.slice(cell, 1);
      HostBatch alone(kernels, study.settings, one, records);
      run_batch(alone, Launching::kInTurn, [](double /*done*/) {});
      expected.paste(cell, alone.take_results());
    }
    for_all(4, [&] {
      const auto size = *rc::gen::inRange<std::size_t>(1, 200);
      const Pool::Limits limits = {*rc::gen::inRange<std::size_t>(1, 300),
                                   *rc::gen::element(0.0, 1e9)};
      Table results(expected.rows(), all.columns());
      std::size_t next = 0, delivered = 0;
      const Pool::Refill supply = [&] {
        std::vector<Parcel> parcels;
        if (next >= all.columns()) return parcels;
        parcels.push_back({all.slice(next, std::min(size, all.columns() - next)),
                           [&, first = next](const Table& part) {
                             results.paste(first, part);
                             delivered += part.columns();
                           }});
        next += size;
        return parcels;
      };
      Table inputs(all.rows(), Pool::columns_for(limits));
      Pool pool(kernels, study.settings, inputs, records, supply, limits);
      run_batch(pool, Launching::kInTurn, [](double /*done*/) {});
      RC_ASSERT(delivered == all.columns());
      RC_ASSERT(pool.cells_done() == static_cast<double>(all.columns()));
      RC_ASSERT(same_bits(results, expected));
    });
  }
}

// Launches the queues in a random order, and notes the most steps that a cell took in a launch.
class ShuffledBatch : public HostBatch {
 public:
  using HostBatch::HostBatch;

  void finish(std::uint64_t seed) {
    for (std::uint64_t turn = 0;; ++turn) {
      const Queues queues = gather();
      std::vector<Queue> waiting;
      for (int index = 0; index < kernel::kQueueCount; ++index) {
        if (queues[index].cells > 0) waiting.push_back(Queue::at(index));
      }
      if (waiting.empty()) return;
      const Queue queue = waiting[mix(seed, turn) % waiting.size()];
      if (ready(queue.pass, std::chrono::seconds(1))) launch(queue);
    }
  }

  double most_steps = 0;

 protected:
  void run(Queue queue, const kernel::Launch& launch) override {
    if (is_integration(queue.task)) {
      const double before = steps_in_segment(launch, 0);
      kernels().run(queue, launch);
      most_steps = std::max(most_steps, steps_in_segment(launch, 0) - before);
    }
    kernels().run({queue.pass, Task::kAdvance}, launch);
  }
};

TEST(Launches, ChangeNoBitByTheirOrder) {
  for (const Study& study : {study_from("vigilance", kMixedPlane),
                             study_from("rossler", "c=-1:8:19 transient=50 duration=200 keep=3")}) {
    HostKernels kernels(generate_model(study.model, study.settings), choose_isa("auto"));
    const Table inputs = inputs_of(study);
    const Table expected = results_of(study);
    std::vector<double> records;
    for_all(5, [&] {
      ShuffledBatch batch(kernels, study.settings, inputs, records);
      batch.finish(*rc::gen::arbitrary<std::uint64_t>());
      RC_ASSERT(same_bits(batch.take_results(), expected));
    });
  }
}

TEST(Launches, StayShortOnTheLongestCycles) {
  // Every orbit of this rotation has the period 2^15, and is computed exactly.
  const Study study = study_from(
      "map x=x+w-k/(2*pi)*sin(2*pi*x) | w=0.000091552734375 k=0 | x=0.0000152587890625 | x=1",
      "max_period=1000000 keep=3");
  HostKernels kernels(generate_model(study.model, study.settings), choose_isa("auto"));
  const Table inputs = inputs_of(study);
  std::vector<double> records;
  ShuffledBatch batch(kernels, study.settings, inputs, records);
  batch.finish(0);
  const Cell cell = {batch.take_results().column(0), {1, 0}};
  EXPECT_EQ(cell.period(), 1 << 15);
  EXPECT_EQ(cell.last(0), std::fmod(0x1p-16 + 50000 * 3.0 / (1 << 15), 1));
  EXPECT_EQ(cell.kept(0, 0), cell.last(0) - 2 * 3.0 / (1 << 15));
  EXPECT_EQ(batch.most_steps, 4096);
}

}  // namespace
}  // namespace lyapscan::test
