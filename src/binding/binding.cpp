// The library behind the Python package. python/lyapscan/_engine.h describes its functions.
#include <chrono>
#include <cstddef>
#include <mutex>
#include <nlohmann/json.hpp>

#include "analysis/ecology/absent_species.hpp"
#include "analysis/equilibria/portrait.hpp"
#include "base/interrupt.hpp"
#include "base/process.hpp"
#include "base/terminal.hpp"
#include "scan/influence.hpp"
#include "scan/runner.hpp"
#include "scan/trajectory.hpp"
#include "study/axes.hpp"
#include "study/latex.hpp"
#include "study/settings.hpp"

extern "C" {
#include "python/lyapscan/_engine.h"
}

namespace lyapscan::binding {
namespace {

using Json = nlohmann::json;

struct Answer : lyapscan_reply {
  Json json = Json::object();
  std::string own_text;
  std::vector<std::vector<double>> own_arrays;
  std::vector<const double*> pointers;
  std::optional<Scanner> scanner;
};

// Passes progress and lines on to Python, and stops the work when that asks.
class Listener {
 public:
  explicit Listener(lyapscan_listener function)
      : function_(function), stop_([this] { return is_unwanted(-1, nullptr); }) {}

  void say(const std::string& line) {
    if (is_unwanted(-1, printable(line).c_str())) throw Interrupted("stopped");
  }
  void warn(const Strings& warnings) {
    for (const std::string& warning : warnings) say("warning: " + warning);
  }
  [[nodiscard]] OnProgress progress() {
    return [this](double done) {
      if (is_unwanted(done, nullptr)) throw Interrupted("stopped");
    };
  }

 private:
  using Clock = std::chrono::steady_clock;
  // Each call takes Python's lock, so they are kept this far apart.
  static constexpr std::chrono::milliseconds kPause{50};

  bool is_unwanted(double done, const char* line) {
    const std::lock_guard lock(mutex_);
    done_ = done < 0 ? done_ : done;
    if (has_stopped_ || (line == nullptr && Clock::now() < next_call_)) return has_stopped_;
    has_stopped_ = function_ == nullptr || function_(done_, line) != 0;
    next_call_ = Clock::now() + kPause;
    return has_stopped_;
  }

  lyapscan_listener function_;
  std::mutex mutex_;
  Clock::time_point next_call_ = Clock::now() + kPause;
  double done_ = -1;
  bool has_stopped_ = false;
  StopWhen stop_;
};

class Request {
 public:
  explicit Request(const char* text)
      : json_(Json::parse(text)),
        options_(json_.value("options", Json::object()).get<std::map<std::string, Strings>>()) {
    add_package_folders(json_.value("packages", Strings()));
  }

  [[nodiscard]] Strings all(const std::string& option) const {
    return options_.contains(option) ? options_.at(option) : Strings();
  }
  [[nodiscard]] std::string text(const std::string& option, const std::string& otherwise) const {
    return all(option).empty() ? otherwise : all(option).back();
  }

  [[nodiscard]] Draft draft() const {
    if (json_.contains("name")) return Draft::load(json_["name"]);
    return Draft::parse(json_.at("text"), "model.toml", json_.value("folder", ""));
  }

  [[nodiscard]] Study study(bool ignores_axes = false) const {
    Overrides overrides = overrides_of(options_);
    overrides.ignore_axes = ignores_axes;
    return fitted_study(draft(), overrides);
  }

  [[nodiscard]] BackendChoice choice() const {
    const double threads =
        all("threads").empty()
            ? 0
            : parse_whole({text("threads", ""), {"--threads"}}, "the value", 1, limits::kThreads);
    BackendChoice choice = {text("backend", "auto"), text("isa", "auto"),
                            static_cast<int>(threads)};
    choice.check();
    return choice;
  }

 private:
  Json json_;
  std::map<std::string, Strings> options_;
};

class StartObserver : public ShareObserver {
 public:
  StartObserver(Listener& listener, std::string subject)
      : ShareObserver(listener.progress()), listener_(listener), subject_(std::move(subject)) {}

  void started(const Backend::Info& backend, std::size_t cells, std::size_t resumed) override {
    ShareObserver::started(backend, cells, resumed);
    listener_.say(starting_line(subject_, cells, backend));
  }

 private:
  Listener& listener_;
  std::string subject_;
};

Points points_from(const lyapscan_points& given) {
  Points points;
  const double* values = given.values;
  for (const std::string& name : split_text(given.names, ' ')) {
    if (name.empty()) continue;
    points.emplace_back(name, std::vector(values, values + given.points));
    values += given.points;
  }
  return points;
}

void put(Dataset dataset, Answer& answer) {
  constexpr std::array kTypes = {"float64", "int8", "int32", "int64"};  // by Storage
  for (auto& [name, value] : dataset.attributes)
    std::visit([&, &key = name](auto& held) { answer.json["attributes"][key] = std::move(held); },
               value);
  for (Dataset::Variable& each : dataset.variables) {
    answer.json["variables"].push_back({{"name", each.name},
                                        {"meaning", each.meaning},
                                        {"dimensions", each.dimensions},
                                        {"shape", each.shape},
                                        {"labels", each.labels},
                                        {"codes", each.codes},
                                        {"type", kTypes[static_cast<int>(each.storage)]},
                                        {"is_coordinate", each.is_coordinate},
                                        {"spacing", each.spacing}});
    answer.own_arrays.push_back(std::move(each.values));
  }
}

// No exception may leave a C function.
template <class Work>
lyapscan_reply* reply_to(const Work& work) {
  auto answer = std::make_unique<Answer>();
  const auto refuse = [&](int status, const char* message) {
    answer->status = status;
    answer->own_text = message;
  };
  try {
    work(*answer);
    answer->own_text = answer->json.dump(-1, ' ', false, Json::error_handler_t::replace);
  } catch (const InputError& error) {
    refuse(LYAPSCAN_BAD_INPUT, error.what());
  } catch (const Interrupted& error) {
    refuse(LYAPSCAN_STOPPED, error.what());
  } catch (const std::bad_alloc&) {
    refuse(LYAPSCAN_FAILED, "out of memory");
  } catch (const std::exception& error) {
    refuse(LYAPSCAN_FAILED, error.what());
  }
  for (const auto& array : answer->own_arrays) answer->pointers.push_back(array.data());
  answer->text = answer->own_text.c_str();
  answer->arrays = answer->pointers.data();
  return answer.release();
}

const Scanner& scanner_in(const lyapscan_reply* opened) {
  const auto& scanner = static_cast<const Answer*>(opened)->scanner;
  if (!scanner) fail("this reply holds no scanner");
  return *scanner;
}

}  // namespace
}  // namespace lyapscan::binding

using namespace lyapscan;
using namespace lyapscan::binding;

lyapscan_reply* lyapscan_describe(const char* request) {
  return reply_to([&](Answer& answer) {
    const Request given(request);
    Draft draft = given.draft();
    Overrides overrides;
    overrides.values = given.all("set");
    // A value that is set cannot vary, so the study loses its axes if one of them is set.
    for (const Axis& axis :
         overrides.values.empty() ? std::vector<Axis>() : build_study(draft).axes) {
      overrides.ignore_axes = overrides.ignore_axes ||
                              std::ranges::any_of(overrides.values, [&](const std::string& value) {
                                return value.starts_with(axis.name + "=");
                              });
    }
    override_cells(draft, overrides);
    const Study study = build_study(draft, overrides);
    answer.json = {{"study", portable_text(study, draft)},
                   {"name", study.model.name},
                   {"flow", study.model.flow},
                   {"parameters", study.model.parameters},
                   {"state", study.model.state},
                   {"inputs", study.inputs},
                   {"columns", trajectory_columns(study.model)},
                   {"equations", study.model.equation_texts},
                   {"definitions", study.model.definition_texts},
                   {"latex", latex_of(study)},
                   {"warnings", study.warnings}};
  });
}

lyapscan_reply* lyapscan_scan(const char* request, lyapscan_listener listener) {
  return reply_to([&](Answer& answer) {
    Listener python(listener);
    const Request given(request);
    const Study study = given.study();
    python.warn(study.warnings);
    python.warn(warnings_of_missed_events(study));
    StartObserver observer(python, study.model.name);
    put(run_in_memory(scan_job(study), given.choice(), observer), answer);
  });
}

lyapscan_reply* lyapscan_orbit(const char* request, lyapscan_listener listener) {
  return reply_to([&](Answer& answer) {
    Listener python(listener);
    const Request given(request);
    const Study study = given.study(true);
    python.warn(study.warnings);
    python.warn(warnings_of_missed_events(study));
    const std::string times = given.text("times", "");
    const Orbits orbits(study, given.all("start"),
                        Orbits::samples_for(study, !given.all("keep").empty()), given.choice(),
                        times.empty() ? std::vector<double>() : parse_times(times),
                        python.progress());
    put(orbits.dataset([&](ResultWriter& result) {
      add_portrait(result, orbits);
      add_absent_species(result, orbits, given.choice());
    }),
        answer);
  });
}

lyapscan_reply* lyapscan_open(const char* request, double cells, lyapscan_listener listener) {
  return reply_to([&](Answer& answer) {
    Listener python(listener);
    const Request given(request);
    BackendChoice choice = given.choice();
    choice.cells = cells;
    answer.scanner.emplace(given.study(), choice);
  });
}

lyapscan_reply* lyapscan_run(const lyapscan_reply* opened, lyapscan_points points,
                             lyapscan_listener listener) {
  return reply_to([&](Answer& answer) {
    Listener python(listener);
    put(scanner_in(opened).scan(points_from(points), python.progress()), answer);
  });
}

lyapscan_reply* lyapscan_trajectories(const lyapscan_reply* opened, lyapscan_points points,
                                      const double* times, size_t count,
                                      lyapscan_listener listener) {
  return reply_to([&](Answer& answer) {
    Listener python(listener);
    Trajectories found = scanner_in(opened).trajectories({times, times + count},
                                                         points_from(points), python.progress());
    answer.json = {{"failures", found.failures}, {"warnings", found.warnings}};
    answer.own_arrays.push_back(std::move(found.values));
  });
}

lyapscan_reply* lyapscan_influence(lyapscan_points points, const double* outcome, int is_coded) {
  return reply_to([&](Answer& answer) {
    auto& indices = answer.own_arrays.emplace_back();
    for (const auto& [name, values] : points_from(points))
      indices.push_back(InfluenceOfParameter(values).on({outcome, points.points}, is_coded != 0));
  });
}

void lyapscan_free(lyapscan_reply* reply) { delete static_cast<Answer*>(reply); }
