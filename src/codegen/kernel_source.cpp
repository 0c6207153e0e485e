#include "codegen/kernel_source.hpp"

#include <cctype>
#include <future>
#include <set>

#include "base/embedded.hpp"

namespace lyapscan {
namespace {

// Raise this when code outside kernels/ changes the bits of a result: the values of an axis, the
// starts, the state that `follow` carries, plan_of, or an Ensemble. tests/backend/numerics_test.cpp
// notices.
constexpr int kHostNumerics = 2;

// A model with noise, and one with delays or many variables, has a folder whose files stand in for
// the usual record, sweeps and review.
std::string family_of(const ModelSource& model) {
  return model.random ? "kernels/noise" : model.size.leading ? "kernels/leading" : "";
}

const char* family_define(const ModelSource& model) {
  return model.random         ? "#define LYAPSCAN_NOISE\n"
         : model.size.leading ? "#define LYAPSCAN_LEADING\n"
         : model.size.flow    ? "#define LYAPSCAN_FLOW\n"
                              : "";
}

// Pastes includes in place, so that a compiler needs no files. A kernel leaves out the systems of
// other kinds, which keeps its results apart from changes to them.
class Amalgam {
 public:
  Amalgam(const ModelSource& model, const std::string& defines)
      : text(defines + family_define(model)),
        model_(model),
        family_(family_of(model)),
        unwanted_(model.size.flow ? "kernels/systems/map" : "kernels/systems/flow") {}

  void add(const std::string& path) {
    constexpr std::string_view kInclude = "#include \"";
    const std::string own = family_ + path.substr(path.rfind('/'));
    if (index_of({"kernels/sweeps.hpp", "kernels/review/review.hpp", "kernels/cell/record.hpp"},
                 path) &&
        embedded_file(own))
      return add(own);
    if (!model_.random && path.starts_with("kernels/noise")) return;
    if (path.starts_with(unwanted_) || !seen_.insert(path).second) return;
    const bool generated = path == "kernels/model.hpp";
    if (generated) add("kernels/noise/poisson.hpp");
    for (std::string_view rest = embedded_file(path).value_or(""); !rest.empty();) {
      const std::string_view line = rest.substr(0, std::min(rest.find('\n'), rest.size() - 1) + 1);
      rest.remove_prefix(line.size());
      if (line.starts_with(kInclude)) {
        add(std::string(line.substr(kInclude.size(), line.rfind('"') - kInclude.size())));
      } else if (line != "#pragma once\n" && !generated) {
        text += line;
      }
    }
    if (generated) text += model_.text;
  }

  std::string text;

 private:
  const ModelSource& model_;
  std::string family_, unwanted_;
  std::set<std::string> seen_;
};

}  // namespace

std::string defines_of(Part part) {
  const ByPart<std::string> lines = {"#define LYAPSCAN_ROUNDS\n", "#define LYAPSCAN_LAPS\n",
                                     "#define LYAPSCAN_REVIEW\n"};
  return part == Part::kAll ? lines[0] + lines[1] + lines[2] : lines[static_cast<int>(part)];
}

ByPart<std::string> build_parts(const std::function<std::string(Part)>& build) {
  auto review = std::async(std::launch::async, build, Part::kReview);
  auto laps = std::async(std::launch::async, build, Part::kLaps);
  return {build(Part::kRounds), laps.get(), review.get()};
}

std::string kernel_source(const ModelSource& model, Pass pass, const std::string& entry,
                          const std::string& defines) {
  Amalgam source(model, defines + (is_wide(pass) ? "#define LYAPSCAN_WIDE\n" : "") +
                            (is_implicit(pass) ? "#define LYAPSCAN_IMPLICIT\n" : ""));
  // The maths functions must see its overloads.
  if (entry.ends_with(".hpp")) source.add("kernels/lanes/pack.hpp");
  source.add("kernels/entry/" + entry);
  return source.text;
}

std::string tokens_only(std::string_view source) {
  const auto in_word = [](char c) {
    return std::isalnum(static_cast<unsigned char>(c)) != 0 || c == '_';
  };
  const auto in_operator = [](char c) {
    return std::string_view("+-&|<>").find(c) != std::string_view::npos;
  };
  std::string kept;
  bool gap = false;
  for (std::size_t i = 0; i < source.size();) {
    const std::string_view rest = source.substr(i);
    std::size_t skipped = 0;
    if (rest.starts_with("//")) {
      skipped = std::min(rest.find('\n'), rest.size());
    } else if (rest.starts_with("/*")) {
      skipped = std::min(rest.find("*/", 2), rest.size()) + 2;
    } else if (std::isspace(static_cast<unsigned char>(rest[0])) != 0 || rest.starts_with("\\\n")) {
      skipped = 1;
    }
    if (skipped > 0) {
      gap = !kept.empty();
      i += skipped;
      continue;
    }
    // A gap counts only where it keeps two tokens apart.
    if (gap && ((in_word(kept.back()) && in_word(rest[0])) ||
                (in_operator(rest[0]) && kept.back() == rest[0])))
      kept += ' ';
    const std::size_t length = rest[0] == '"' ? std::min(rest.find('"', 1), rest.size()) + 1 : 1;
    kept += rest.substr(0, length);
    gap = false;
    i += length;
  }
  return kept;
}

std::string numerics_id(const ModelSource& model) {
  Amalgam source(model, "");
  source.add("kernels/sweeps.hpp");
  source.add("kernels/review/review.hpp");
  return fingerprint(fmt::format("{} {}", kHostNumerics, tokens_only(source.text)));
}

}  // namespace lyapscan
