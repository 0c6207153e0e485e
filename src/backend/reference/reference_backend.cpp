#include "backend/reference/reference_backend.hpp"

#include "backend/reference/verdict.hpp"

namespace lyapscan {
namespace {

class ReferenceBackend : public Backend {
 public:
  ReferenceBackend(Study study, int threads) : study_(std::move(study)), threads_(threads) {}

  [[nodiscard]] Info info() const override {
    constexpr std::size_t kBatchCells = 16;
    return {"reference",
            fmt::format("{} thread{}, interpreted", threads_, threads_ == 1 ? "" : "s"), threads_,
            kBatchCells};
  }

  Table run(int /*worker*/, const Table& inputs, const OnProgress& progress) override {
    Table results(result_rows(study_), inputs.columns());
    for (std::size_t cell = 0; cell < inputs.columns(); ++cell) {
      const auto values = inputs.column(cell);
      const auto record = reference::follow_orbit(study_, values, [&](double done) {
        progress((static_cast<double>(cell) + done) / static_cast<double>(inputs.columns()));
      });
      results.set_column(cell, reference::verdict(study_, values, record));
    }
    return results;
  }

 private:
  Study study_;
  int threads_;
};

}  // namespace

std::unique_ptr<Backend> open_reference_backend(const Study& study, int threads) {
  return std::make_unique<ReferenceBackend>(study, threads);
}

}  // namespace lyapscan
