#include "backend/cuda/cuda_engine.hpp"

#include <algorithm>
#include <cmath>
#include <condition_variable>
#include <mutex>

#include "backend/cpu/cpu_engine.hpp"
#include "backend/cuda/budget.hpp"
#include "backend/cuda/device.hpp"
#include "backend/cuda/helpers.hpp"
#include "backend/cuda/trial.hpp"
#include "base/interrupt.hpp"
#include "base/terminal.hpp"
#include "model/capabilities.hpp"

namespace lyapscan {
namespace {

using cuda::Device;

std::string advice_on_precision(const Model& model) {
  if (is_available(Feature::kMixed, model)) return ", so try --precision mixed";
  const Feature single = model.flow ? Feature::kSingleFlow : Feature::kSingleMap;
  return is_available(single, model) ? ", so try --precision single" : "";
}

// Shares batches out over the usable GPUs. One that fails is dropped while another is left.
class CudaEngine : public Engine {
 public:
  CudaEngine(const Study& study, std::vector<Gpu> gpus, const BackendChoice& choice,
             std::string note)
      : model_(generate_model(study.model, study.settings)),
        input_rows_(static_cast<int>(study.inputs.size())),
        trial_(study, model_, choice),
        note_(std::move(note)),
        advice_on_precision_(advice_on_precision(study.model)),
        threads_(choice.thread_count()) {
    if (const auto kernels = trial_.cpu_kernels(); kernels && choice.inspection == nullptr)
      helpers_.emplace(cpu_engine_with(kernels, study, threads_), threads_ - 1);
    // The oldest card of a generation comes first, since its code serves the others.
    std::ranges::stable_sort(gpus, {}, &Gpu::arch);
    Strings causes;
    for (const Gpu& gpu : gpus) {
      try {
        auto device = std::make_unique<Device>(gpu, model_, trial_, choice.inspection);
        if (device->cells_that_fit(input_rows_, result_rows(model_, study.settings)) < 1)
          fail("it is out of memory");
        cards_.push_back({std::move(device)});
      } catch (const Interrupted&) {
        throw;
      } catch (const RunError& error) {
        causes.push_back(unusable(gpu, error));
      }
    }
    if (cards_.empty()) fail("{}", join(causes, "; "));
    for (const auto& cause : causes) warn_of_skipping(cause);
  }

  [[nodiscard]] Backend::Info info(const Settings& settings) const override {
    const int rows = result_rows(model_, settings);
    const Gpu& first = cards_[0].device->gpu();
    double cells = INFINITY;
    Strings names;
    for (const Card& card : cards_) {
      const Gpu& gpu = card.device->gpu();
      cells = std::min({cells, cuda::cells_per_batch(gpu, model_, settings, input_rows_ + rows),
                        card.device->cells_that_fit(input_rows_, rows)});
      names.push_back(fmt::format("{} (sm_{})", gpu.name, gpu.arch));
    }
    std::string hardware = join(names) + "; " + trial_.note();
    constexpr int kSlowDoubles = 16;
    if (first.double_penalty >= kSlowDoubles && !model_.single && !settings.mixed()) {
      hardware += fmt::format("; doubles run at 1/{} speed on this card", first.double_penalty);
      hardware += advice_on_precision_;
    }
    hardware += note_;
    const auto count = static_cast<int>(cards_.size());
    return {"cuda",
            hardware,
            count * cuda::kBatches,
            static_cast<std::size_t>(std::max(cells, 1.0)),
            static_cast<std::size_t>(cuda::cells_to_fill(first)),
            count};
  }

  Table run(const Settings& settings, const Table& inputs, const OnProgress& progress) override {
    for (;;) {
      const Lease lease(*this);
      bool in_progress = false;  // what the caller throws is no fault of the card
      try {
        return lease.card->device->run(lease.slot, settings, inputs, [&](double done) {
          in_progress = true;
          progress(done);
          in_progress = false;
        });
      } catch (const Interrupted&) {
        throw;
      } catch (const RunError& error) {
        if (in_progress) throw;
        drop(*lease.card, error);
      }
    }
  }

  bool run_pooled(const Settings& settings, const Supply& supply,
                  const OnProgress& progress) override {
    const Backend::Info own = info(settings);
    const double beside_cpu = cuda::cells_beside_cpu(cards_[0].device->gpu(), model_, settings);
    const Portion portion = [&](std::size_t left, std::size_t all) {
      const std::size_t usual = own.next_batch(left, all);
      return helpers_ && static_cast<double>(usual) > beside_cpu
                 ? static_cast<std::size_t>(beside_cpu)
                 : usual;
    };
    const auto run_on_cards = [&](const OnProgress& report) {
      // More threads would only wait to write their results, since HDF5 admits one at a time.
      constexpr int kMostDeliveries = 4;
      run_in_batches(supply, portion, std::bind_front(&CudaEngine::run, this, std::cref(settings)),
                     std::min(threads_, kMostDeliveries), report);
    };
    if (helpers_) {
      helpers_->work_beside(run_on_cards, settings, supply, own.least_cells, progress);
    } else {
      run_on_cards(progress);
    }
    return true;
  }

 private:
  struct Card {
    std::unique_ptr<Device> device;
    std::array<bool, cuda::kBatches> busy = {};
    bool dropped = false;

    [[nodiscard]] std::ptrdiff_t free_slots() const {
      return dropped ? 0 : std::ranges::count(busy, false);
    }
  };

  // A slot of the least busy card.
  struct Lease {
    explicit Lease(CudaEngine& of) : engine(of) {
      std::unique_lock lock(engine.mutex_);
      engine.freed_.wait(lock, [&] {
        card = &*std::ranges::max_element(engine.cards_, {}, &Card::free_slots);
        return card->free_slots() > 0;
      });
      while (card->busy[slot]) ++slot;
      card->busy[slot] = true;
    }
    Lease(const Lease&) = delete;
    Lease& operator=(const Lease&) = delete;
    ~Lease() {
      const std::lock_guard lock(engine.mutex_);
      card->busy[slot] = false;
      engine.freed_.notify_all();
    }

    CudaEngine& engine;
    Card* card = nullptr;
    int slot = 0;
  };

  static std::string unusable(const Gpu& gpu, const RunError& error) {
    return fmt::format("GPU {} ({}) cannot be used: {}", gpu.ordinal, gpu.name, error.what());
  }

  static void warn_of_skipping(const std::string& cause) {
    print_message("warning: " + cause + "; the other GPUs do its work");
  }

  // Throws if it is the last.
  void drop(Card& card, const RunError& error) {
    const std::lock_guard lock(mutex_);
    if (card.dropped) return;
    const std::string cause = unusable(card.device->gpu(), error);
    if (std::ranges::count(cards_, false, &Card::dropped) == 1) throw RunError(cause);
    card.dropped = true;
    warn_of_skipping(cause);
  }

  ModelSource model_;
  int input_rows_;
  cuda::Trial trial_;
  std::string note_, advice_on_precision_;
  int threads_;
  std::optional<cuda::Helpers> helpers_;
  std::vector<Card> cards_;
  std::mutex mutex_;
  std::condition_variable freed_;
};

}  // namespace

std::unique_ptr<Engine> open_cuda_engine(const Study& study, std::vector<Gpu> gpus,
                                         const BackendChoice& choice, const std::string& note) {
  if (choice.inspection != nullptr)
    std::erase_if(gpus, [&](const Gpu& gpu) { return gpu.ordinal != choice.inspection->ordinal; });
  return std::make_unique<CudaEngine>(study, std::move(gpus), choice, note);
}

}  // namespace lyapscan
