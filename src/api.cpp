#include "lyapscan/lyapscan.hpp"
#include "scan/runner.hpp"
#include "study/toml_reader.hpp"

namespace lyapscan {
namespace {

class ShareObserver : public Observer {
 public:
  explicit ShareObserver(const std::function<void(double)>& listener) : listener_(listener) {}

  void started(const Backend::Info& /*backend*/, std::size_t cells,
               std::size_t /*resumed*/) override {
    cells_ = static_cast<double>(cells);
  }
  void advanced(double cells_done) override {
    if (listener_) listener_(cells_done / cells_);
  }

 private:
  const std::function<void(double)>& listener_;
  double cells_ = 1;
};

}  // namespace

struct Result::Impl {
  ResultFile file;

  [[nodiscard]] const ResultFile& having(const std::string& dataset) const {
    if (!index_of(file.datasets(), dataset))
      reject("the result has no '{}'{}", dataset, suggest(dataset, file.datasets()));
    return file;
  }
};

Result::Result(const std::filesystem::path& path)
    : impl_(std::make_shared<Impl>(Impl{ResultFile::open(path)})) {}

std::vector<std::string> Result::datasets() const { return impl_->file.datasets(); }

std::vector<std::size_t> Result::shape(const std::string& dataset) const {
  return impl_->having(dataset).shape(dataset);
}

std::vector<double> Result::read(const std::string& dataset) const {
  return impl_->having(dataset).read_whole(dataset);
}

std::vector<std::string> Result::meanings(const std::string& dataset) const {
  return impl_->having(dataset).flags(dataset);
}

std::string Result::attribute(const std::string& name) const { return impl_->file.text(name); }

Result scan(const std::string& study, const std::filesystem::path& output,
            const ScanOptions& options) {
  Overrides overrides;
  overrides.axes = options.axes;
  overrides.settings = options.settings;
  for (const auto& [key, value] : options.settings) {
    if (key == "axes" || !index_of(scan_keys(), key))
      reject("unknown setting '{}'{}", key, did_you_mean(key, scan_keys()));
  }
  for (const auto& [name, value] : options.values)
    overrides.values.push_back(fmt::format("{}={}", name, value));
  ShareObserver observer(options.on_progress);
  run_job(scan_job(load_study(study, overrides)), output,
          {{options.backend, "auto", options.threads}, {}, options.force}, observer);
  return Result(output);
}

}  // namespace lyapscan
