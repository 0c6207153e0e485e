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
constexpr int kHostNumerics = 3;

// Pastes includes in place, so that a compiler needs no files. The generated model takes the place
// of the example in kernels/model.hpp.
class Amalgam {
 public:
  Amalgam(const std::string& model, std::string defines)
      : text(std::move(defines)), model_(model) {}

  void add(const std::string& path) {
    if (!seen_.insert(path).second) return;
    const bool generated = path == "kernels/model.hpp";
    paste(embedded_file(path).value_or(""), generated);
    if (generated) paste(model_, false);
  }

  std::string text;

 private:
  void paste(std::string_view rest, bool only_includes) {
    constexpr std::string_view kInclude = "#include \"";
    while (!rest.empty()) {
      const std::string_view line = rest.substr(0, std::min(rest.find('\n'), rest.size() - 1) + 1);
      rest.remove_prefix(line.size());
      if (line.starts_with(kInclude)) {
        add(std::string(line.substr(kInclude.size(), line.rfind('"') - kInclude.size())));
      } else if (line != "#pragma once\n" && !only_includes) {
        text += line;
      }
    }
  }

  const std::string& model_;
  std::set<std::string> seen_;
};

}  // namespace

std::string defines_of(KernelPart part) {
  const ByPart<std::string> lines = {"#define LYAPSCAN_SEGMENTS\n", "#define LYAPSCAN_LAPS\n",
                                     "#define LYAPSCAN_LIFE_CYCLE\n"};
  return part == KernelPart::kAll ? lines[0] + lines[1] + lines[2] : lines[static_cast<int>(part)];
}

ByPart<std::string> build_parts(const std::function<std::string(KernelPart)>& build) {
  auto life_cycle = std::async(std::launch::async, build, KernelPart::kLifeCycle);
  auto laps = std::async(std::launch::async, build, KernelPart::kLaps);
  return {build(KernelPart::kSegments), laps.get(), life_cycle.get()};
}

std::string kernel_source(const std::string& model, Pass pass, const std::string& entry,
                          const std::string& defines) {
  Amalgam source(model, defines + (is_wide(pass) ? "#define LYAPSCAN_WIDE\n" : "") +
                            (is_implicit(pass) ? "#define LYAPSCAN_IMPLICIT\n" : ""));
  // The maths functions must see its overloads.
  if (entry.ends_with(".hpp")) source.add("kernels/numbers/pack.hpp");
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
  Amalgam source(model.text, "");
  source.add("kernels/entry/tasks.hpp");
  source.add("kernels/lifecycle/life_cycle.hpp");
  return fingerprint(fmt::format("{} {}", kHostNumerics, tokens_only(source.text)));
}

}  // namespace lyapscan
