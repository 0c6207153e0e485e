#include "explore/stacked.hpp"

namespace lyapscan {
namespace {

class StackedBackend : public Backend {
 public:
  StackedBackend(std::unique_ptr<Backend> first, std::unique_ptr<Backend> second)
      : first_(std::move(first)), second_(std::move(second)) {}

  [[nodiscard]] Info info() const override {
    Info info = first_->info();
    info.workers = std::min(info.workers, second_->info().workers);
    return info;
  }

  Table run(int worker, const Table& inputs, const OnProgress& progress) override {
    const Table top = first_->run_all(worker, inputs, [&](double done) { progress(done / 2); });
    const Table bottom =
        second_->run_all(worker, inputs, [&](double done) { progress((1 + done) / 2); });
    Table both(top.rows() + bottom.rows(), inputs.columns());
    std::ranges::copy(bottom.values(), std::ranges::copy(top.values(), both.values().begin()).out);
    return both;
  }

 private:
  std::unique_ptr<Backend> first_, second_;
};

}  // namespace

std::unique_ptr<Backend> stacked(std::unique_ptr<Backend> first, std::unique_ptr<Backend> second) {
  return std::make_unique<StackedBackend>(std::move(first), std::move(second));
}

Schema stacked(Schema first, const Schema& second) {
  first.others.insert(first.others.end(), second.others.begin(), second.others.end());
  for (Field field : second.fields) {
    field.row += first.rows;
    first.fields.push_back(std::move(field));
  }
  first.rows += second.rows;
  return first;
}

}  // namespace lyapscan
