#include "backend/cuda/device_batch.hpp"

#include <algorithm>
#include <cmath>
#include <mutex>
#include <utility>

#include "backend/cpu/stragglers.hpp"
#include "backend/cuda/budget.hpp"
#include "base/interrupt.hpp"

namespace lyapscan::cuda {

DeviceBatch::DeviceBatch(const Gpu& gpu, const Context& context, const ModelSource& model,
                         kernel::Footprint footprint, Passes passes, Cpu cpu,
                         GpuInspection* inspection)
    : gpu_(gpu),
      context_(context),
      model_(model),
      passes_(std::move(passes)),
      cpu_(cpu),
      inspection_(inspection) {
  launch_.footprint = footprint;
  for (Stream& stream : streams_) stream = create_stream();
}

Table DeviceBatch::run(const Settings& settings, const Table& inputs, const OnProgress& progress,
                       Pass first, Pass last) {
  wait();  // for a batch that was stopped
  Table results(result_rows(model_, settings), inputs.columns());
  lay_out(inputs, results);
  launch_.plan = plan_of(settings);
  CUstream stream = streams_[0].get();
  upload(const_cast<double*>(launch_.inputs), inputs.values().data(), inputs.values().size_bytes(),
         stream);
  // A cell that is left for a later pass has the same zeros as on the CPU.
  if (last != kernel::kLastPass)
    upload(launch_.results, results.values().data(), results.values().size_bytes(), stream);
  queues_->reset(launch_.columns, status_of(Queue{first, Task::kStart}));

  double done = 0;
  const auto report = [&](double share) { progress(done = std::max(done, share)); };
  const auto run_until = [&](int few) {
    const int left = run_batch(*this, Launching::kTogether, report, last, few);
    download(results.values().data(), launch_.results, results.values().size_bytes(), stream);
    return left;
  };
  const int left = run_until(
      cpu_.kernels == nullptr ? 0
                              : stragglers(gpu_, model_, settings, launch_.columns, cpu_.threads));
  const auto report_rest = [&, before = done](double share) {
    report(std::lerp(before, 1, share));
  };
  try {
    if (left > 0) finish_on_cpu(left, settings, inputs, results, report_rest);
  } catch (const Interrupted&) {
    throw;
  } catch (const RunError&) {
    run_until(0);  // the CPU could not compile a pass, and the card still has the cells
  }
  return results;
}

void DeviceBatch::finish_on_cpu(int count, const Settings& settings, const Table& inputs,
                                Table& results, const OnProgress& progress) {
  CUstream stream = streams_[0].get();
  std::vector<int> cells(count);
  std::vector<int> status(launch_.columns);
  download(cells.data(), queues_->cells(), cells.size() * sizeof(int), stream);
  download(status.data(), launch_.status, status.size() * sizeof(int), stream);
  std::mutex stream_in_use;
  const auto download_records = [&](const std::vector<int>& chosen) {
    const std::lock_guard lock(stream_in_use);
    context_.enter();
    return queues_->download_records(launch_, chosen);
  };
  const auto fetch = [&](const std::vector<std::size_t>& share) {
    std::vector<int> chosen;
    for (const std::size_t k : share) chosen.push_back(cells[k]);
    const std::vector<double> records = download_records(chosen);
    const std::size_t words = records.size() / chosen.size();
    std::vector<Straggler> fetched;
    for (const int cell : chosen) {
      const double* record = &records[fetched.size() * words];
      fetched.push_back(
          {status[cell], inputs.column(cell), {record, record + words}, results.column(cell)});
    }
    return fetched;
  };
  const Table finished =
      finish_stragglers(*cpu_.kernels, settings, count, fetch, cpu_.threads, progress);
  for (int k = 0; k < count; ++k) results.set_column(cells[k], finished.column(k));
  if (inspection_ != nullptr) inspection_->cells_handed_over += count;
}

void DeviceBatch::lay_out(const Table& inputs, const Table& results) {
  const std::size_t cells = (inputs.columns() + kernel::kWarp - 1) / kernel::kWarp * kernel::kWarp;
  const std::size_t records = cells * launch_.footprint.record_bytes;
  const std::size_t arenas = cells * launch_.footprint.arena_bytes;
  const std::size_t bytes =
      records + arenas + inputs.values().size_bytes() + results.values().size_bytes();
  if (bytes > bytes_) {
    bytes_ = 0;
    memory_.reset();
    memory_ = allocate(bytes);
    bytes_ = bytes;
  }
  if (!queues_ || queues_->capacity() < cells) queues_.emplace(streams_[0].get(), cells);
  launch_.records = memory_.get();
  launch_.arenas = launch_.records + records;
  launch_.results = reinterpret_cast<double*>(launch_.arenas + arenas);
  launch_.inputs = launch_.results + results.values().size();
  launch_.status = queues_->status();
  launch_.columns = static_cast<int>(inputs.columns());
}

void DeviceBatch::wait() {
  for (int index = 0; index < kernel::kQueueCount; ++index) {
    if (std::exchange(running_[index], false)) wait_for(streams_[index].get());
  }
}

Batch::Queues DeviceBatch::gather() {
  wait();
  spans_ = queues_->sort();
  Queues waiting;
  std::ranges::transform(spans_, waiting.begin(), [](const cuda::Queues::Span& span) {
    return Waiting{span.cells, span.middle_status % kernel::kRanks};
  });
  return waiting;
}

bool DeviceBatch::ready(Pass pass, std::chrono::milliseconds patience) {
  return passes_(pass, patience) != nullptr;
}

void DeviceBatch::launch(Queue queue) {
  const DevicePass& pass = *passes_(queue.pass, {});
  const cuda::Queues::Span span = spans_[queue.index()];
  CUstream stream = streams_[queue.index()].get();
  running_[queue.index()] = true;
  if (inspection_ != nullptr && is_integration(queue.task))
    inspection_->swept[static_cast<int>(queue.pass)] = true;
  launch_.cells = queues_->cells() + span.first;
  launch_.count = std::min(span.cells, cells_per_launch(gpu_, model_, queue));
  const unsigned blocks = (launch_.count + kernel::kBlockThreads - 1) / kernel::kBlockThreads;
  launch_.queue = queue.index();
  for (int left = launches_per_turn(gpu_, model_, queue.task, span.cells); left > 0; --left) {
    if (is_integration(queue.task))
      cuda::launch(pass.entry(queue.task), blocks, kernel::kBlockThreads, stream, &launch_);
    cuda::launch(pass.entry(Task::kAdvance), blocks, kernel::kBlockThreads, stream, &launch_);
  }
}

}  // namespace lyapscan::cuda
