// Small studies, and the results of their cells.
#pragma once

#include <gtest/gtest.h>

#include <cmath>
#include <cstring>

#include "scan/fields.hpp"
#include "scan/runner.hpp"

namespace lyapscan::test {

inline Strings words_of(const std::string& text) {
  return text.empty() ? Strings{} : split_text(text, ' ');
}

/// `changes` is "r=3 duration=100 v=0:1:5": values, settings and axes alike. "x<=1" is an
/// extinction threshold.
inline Overrides overrides_from(const std::string& changes) {
  const Strings settings = {"transient",      "duration",        "max_period",     "keep",
                            "precision",      "method",          "step",           "early_exit",
                            "starts",         "follow",          "tolerance",      "keep_at",
                            "spike_variable", "spike_threshold", "extend",         "realisations",
                            "seed",           "exponents",       "history_points", "target_error"};
  Overrides overrides;
  for (const auto& word : words_of(changes)) {
    const auto sides = split_text(word, '=');
    if (index_of(settings, sides[0])) {
      overrides.settings[sides[0]] = sides[1];
    } else if (sides[0].ends_with('<')) {
      overrides.thresholds.push_back(sides[0].substr(0, sides[0].size() - 1) + "=" + sides[1]);
    } else {
      (word.find(':') != std::string::npos ? overrides.axes : overrides.values).push_back(word);
    }
  }
  return overrides;
}

/// A model in one line: "map +x=r*x*(1-x); y=x | r=4 | x=0.3 y=0". A + marks a population, and a
/// fourth part lists angles. Further parts are events: "when v>=30: v=c; u=u+d". dW is noise.
/// Anything without a bar is a shipped name.
inline Study study_from(const std::string& model, const std::string& changes = "") {
  const auto parts = split_text(model, '|');
  if (parts.size() == 1) return load_study(model, overrides_from(changes));
  const auto space = parts[0].find(' ');
  Strings state, positive;
  std::string equations;
  for (const auto& equation : split_text(parts[0].substr(space), ';')) {
    auto name = std::string(trim(equation.substr(0, equation.find('='))));
    if (name[0] == '+') positive.push_back('"' + (name = name.substr(1)) + '"');
    state.push_back('"' + name + '"');
    equations += name + " = \"" + equation.substr(equation.find('=') + 1) + "\"\n";
  }
  const auto lines = [&](std::size_t i) {
    return i < parts.size() ? join(words_of(std::string(trim(parts[i]))), "\n") : "";
  };
  std::string events;
  for (std::size_t k = 4; k < parts.size(); ++k) {
    const auto sides = split_text(trim(parts[k]), ':');
    const auto words = words_of(sides[0]);
    events += "[[model.events]]\n";
    for (std::size_t w = 0; w < words.size(); w += 2)
      events += words[w] + " = \"" + words[w + 1] + "\"\n";
    for (const auto& change : split_text(sides[1], ';'))
      events += "set." + std::string(trim(change.substr(0, change.find('=')))) + " = \"" +
                change.substr(change.find('=') + 1) + "\"\n";
  }
  const auto text = fmt::format(
      "[model]\nkind = \"{}\"\nstate = [{}]\npositive = "
      "[{}]\n{}[model.equations]\n{}[parameters]\n{}\n[initial]\n{}\n[model.wrap]\n{}\n",
      parts[0].substr(0, space), join(state), join(positive),
      equations.find("dW") != std::string::npos ? "noise = ['dW']\n" : "", equations, lines(1),
      lines(2), lines(3));
  return build_study(Draft::parse(text + events, "test.toml"), overrides_from(changes));
}

/// Every cell of the grid, or the one orbit if there are no axes.
inline Table inputs_of(const Study& study) {
  const Grid grid(study);
  Table inputs(static_cast<int>(study.inputs.size()), grid.size());
  grid.fill(inputs, 0, 0, grid.size());
  return inputs;
}

inline Table results_of(const Study& study, const BackendChoice& choice = {"cpu"}) {
  return Scanner(study, choice).run(study.settings, inputs_of(study));
}

struct Cell {
  std::vector<double> column;
  ResultRows rows;

  [[nodiscard]] std::string regime() const { return regime_name(column[rows.regime]); }
  [[nodiscard]] std::string doubt() const {
    return doubt_names()[static_cast<std::size_t>(column[rows.doubt])];
  }
  [[nodiscard]] std::string signs() const {
    return spectrum_class_names()[static_cast<std::size_t>(column[rows.spectrum_class])];
  }
  [[nodiscard]] int period() const { return static_cast<int>(column[rows.period]); }
  [[nodiscard]] int forcing_cycles() const { return static_cast<int>(column[rows.forcing_cycles]); }
  [[nodiscard]] double time() const { return column[rows.cycle_time]; }
  [[nodiscard]] double exponent(int k) const { return column[rows.spectrum + k]; }
  [[nodiscard]] double error() const { return column[rows.error]; }
  [[nodiscard]] double dimension() const { return column[rows.dimension]; }
  [[nodiscard]] double last(int i) const { return column[rows.last + i]; }
  [[nodiscard]] double mean(int i) const { return column[rows.mean + i]; }
  [[nodiscard]] double kept(int sample, int i) const {
    return column[rows.orbit + sample * rows.n + i];
  }
  /// One digit a variable.
  [[nodiscard]] std::string extinct() const {
    std::string digits;
    for (int i = 0; i < rows.n; ++i) digits += column[rows.extinct + i] != 0 ? '1' : '0';
    return digits;
  }
};

inline Cell cell_of(const Study& study, const std::string& backend = "cpu") {
  return {results_of(study, {.name = backend, .cells = 1}).column(0), rows_of(study.model)};
}

inline bool same_bits(const Table& a, const Table& b) {
  return a.values().size() == b.values().size() &&
         std::memcmp(a.values().data(), b.values().data(), a.values().size_bytes()) == 0;
}

/// One test body for the CPU and the reference. tests/cuda/ ties the GPU to the CPU's bits.
class OnEveryBackend : public testing::TestWithParam<std::string> {
 protected:
  static Cell run(const std::string& model, const std::string& changes = "") {
    return cell_of(study_from(model, changes), GetParam());
  }

  static Cell expect(const std::string& model, const std::string& changes,
                     const std::string& regime, int period = 0,
                     const std::vector<double>& exponents = {}, double tolerance = 1e-4) {
    SCOPED_TRACE(model + " with " + changes);
    Cell cell = run(model, changes);
    // The reference does not refine a cycle, so its exponents are means over the window.
    if (GetParam() == "reference") tolerance = std::max(tolerance, 1e-4);
    EXPECT_EQ(cell.regime(), regime);
    EXPECT_EQ(cell.period(), period);
    EXPECT_EQ(std::isnan(cell.exponent(0)), !has_answer(regime_of(cell.column[cell.rows.regime])));
    for (int k = 0; k < std::ssize(exponents); ++k) {
      if (std::isinf(exponents[k])) {
        EXPECT_EQ(cell.exponent(k), exponents[k]);
      } else {
        EXPECT_NEAR(cell.exponent(k), exponents[k], tolerance) << "exponent " << k + 1;
      }
    }
    return cell;
  }
};

#define LYAPSCAN_ON_EVERY_BACKEND(Suite)                                   \
  class Suite : public OnEveryBackend {};                                  \
  INSTANTIATE_TEST_SUITE_P(On, Suite, testing::Values("cpu", "reference"), \
                           [](const auto& each) { return each.param; })

/// The message of the InputError that `action` throws.
template <class Action>
std::string refusal_of(const Action& action) {
  try {
    action();
  } catch (const InputError& error) {
    return error.what();
  }
  return "it was accepted";
}

}  // namespace lyapscan::test
