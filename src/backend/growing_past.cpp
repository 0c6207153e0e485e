#include "backend/growing_past.hpp"

#include <atomic>
#include <mutex>

#include "backend/cpu/cpu_engine.hpp"
#include "codegen/matrix_free_source.hpp"

namespace lyapscan {
namespace {

class GrowingPast : public Engine {
 public:
  GrowingPast(std::unique_ptr<Engine> first, Study study, BackendChoice choice)
      : first_(std::move(first)), study_(std::move(study)), choice_(std::move(choice)) {
    constexpr int kGrowth = 16;
    int& points = study_.settings.history_points;
    points = std::min(kGrowth * points, most_history_points(study_.model));
    choice_.meanwhile = {};
    choice_.cells = std::sqrt(choice_.cells);  // mostly they are one edge of a plane
  }

  [[nodiscard]] Backend::Info info(const Settings& settings) const override {
    return first_->info(settings);
  }

  Table run(const Settings& settings, const Table& inputs, const OnProgress& progress) override {
    return completed(settings, inputs, first_->run(settings, inputs, progress),
                     [&](double /*share*/) { progress(1); });
  }

  bool run_pooled(const Settings& settings, const Supply& supply,
                  const OnProgress& progress) override {
    std::atomic<double> done = 0;
    const OnProgress unchanged = [&](double /*share*/) { progress(done); };
    const auto watched_supply = [&](const Portion& portion) {
      std::vector<Parcel> parcels = supply(portion);
      for (Parcel& parcel : parcels) {
        parcel.deliver = [&, inputs = parcel.inputs,
                          deliver = std::move(parcel.deliver)](const Table& results) {
          deliver(completed(settings, inputs, results, unchanged));
        };
      }
      return parcels;
    };
    return first_->run_pooled(settings, watched_supply,
                              [&](double cells) { progress(done = cells); });
  }

 private:
  Table completed(const Settings& settings, const Table& inputs, Table results,
                  const OnProgress& progress) {
    const int regime = rows_of(study_.model).regime;
    std::vector<std::size_t> cells;
    for (std::size_t cell = 0; cell < results.columns(); ++cell) {
      if (results(regime, cell) == static_cast<int>(Regime::kStiff)) cells.push_back(cell);
    }
    if (cells.empty()) return results;
    Table some(inputs.rows(), cells.size());
    for (std::size_t k = 0; k < cells.size(); ++k) some.set_column(k, inputs.column(cells[k]));
    const Table again = backend_of(roomier(), settings)->run_all(0, some, progress);
    for (std::size_t k = 0; k < cells.size(); ++k) results.set_column(cells[k], again.column(k));
    return results;
  }

  std::shared_ptr<Engine> roomier() {
    const std::lock_guard lock(mutex_);
    if (!roomier_)
      roomier_ = with_growing_past(open_cpu_engine(study_, choice_, ""), study_, choice_);
    return roomier_;
  }

  std::unique_ptr<Engine> first_;
  Study study_;  // with the next size of the past
  BackendChoice choice_;
  std::shared_ptr<Engine> roomier_;
  std::mutex mutex_;
};

}  // namespace

std::unique_ptr<Engine> with_growing_past(std::unique_ptr<Engine> first, const Study& study,
                                          const BackendChoice& choice) {
  const Model& model = study.model;
  if (!model.flow || model.delays.count() == 0 ||
      study.settings.history_points >= most_history_points(model))
    return first;
  return std::make_unique<GrowingPast>(std::move(first), study, choice);
}

}  // namespace lyapscan
