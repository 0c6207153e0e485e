#include "cli/working.hpp"

#include "base/terminal.hpp"
#include "study/axes.hpp"

namespace lyapscan::cli {
namespace {

constexpr const char* kScaling = "|q| = 1, the largest component of q is positive, and <p, q> = 1";
constexpr const char* kScalingWithDelay =
    "|q| = 1, the largest component of q is positive, and <p, D'(lambda) q> = 1";

const char* scaling_in(const Study& study) {
  return study.model.delays.count() > 0 ? kScalingWithDelay : kScaling;
}

std::span<const Complex> complex_values(const VectorXcd& vector) {
  return {vector.data(), static_cast<std::size_t>(vector.size())};
}

// text_complex would fold each number and its conjugate into one, as suits eigenvalues.
std::string signed_text(std::span<const Complex> values) {
  constexpr double kRounding = 1e-12;  // of the largest value; a smaller part is printed as 0
  double largest = 0;
  for (const Complex value : values) largest = std::max(largest, std::abs(value));
  const auto shown = [&](double part) {
    return std::abs(part) < kRounding * largest ? 0 : part + 0.0;
  };
  Strings parts;
  for (const Complex value : values) {
    const double imaginary = shown(value.imag());
    parts.push_back(fmt::format("{:.7g}", shown(value.real())) +
                    (imaginary == 0 ? ""
                                    : fmt::format(" {} {:.7g}i", imaginary < 0 ? '-' : '+',
                                                  std::abs(imaginary))));
  }
  return join(parts);
}

// The variables, and then each delayed term.
Strings jacobian_columns(const Study& study) {
  Strings names = study.model.state;
  for (const Delays::Term& term : study.model.delays.terms)
    names.push_back(
        fmt::format("{} delayed at {}", study.model.state[term.variable], term.place.str()));
  return names;
}

NamedCoefficients named(const PlanarCoefficients& g) {
  return {{"g20", g.g20}, {"g11", g.g11}, {"g02", g.g02}, {"g21", g.g21}};
}

std::string polynomial_text(const std::vector<double>& coefficients) {
  const auto power_text = [](std::size_t power) {
    return power == 0 ? "" : power == 1 ? " z" : fmt::format(" z^{}", power);
  };
  const std::size_t degree = coefficients.size() - 1;
  std::string text = power_text(degree).substr(1);
  for (std::size_t k = 1; k <= degree; ++k)
    text += fmt::format(" {} {:.9g}{}", coefficients[k] < 0 ? '-' : '+', std::abs(coefficients[k]),
                        power_text(degree - k));
  return text;
}

}  // namespace

Json coefficients_json(const NamedCoefficients& coefficients) {
  Json all = Json::object();
  for (const auto& [name, value] : coefficients) all[name] = json_complex({&value, 1})[0];
  return all;
}

std::string coefficients_text(const NamedCoefficients& coefficients) {
  Strings parts;
  for (const auto& [name, value] : coefficients)
    parts.push_back(name + " = " + signed_text({&value, 1}));
  return join(parts);
}

Json working_json(const Study& study, const Working& working) {
  Json all = {{"jacobian", Json::array()}, {"jacobian_columns", jacobian_columns(study)}};
  for (Eigen::Index i = 0; i < working.jacobian.rows(); ++i)
    all["jacobian"].push_back(json_numbers(values_of(working.jacobian.row(i))));
  if (!working.polynomial.empty())
    all["characteristic_polynomial"] = json_numbers(working.polynomial);
  if (!working.critical) return all;
  const Working::Critical& critical = *working.critical;
  all.update({{"eigenvalue", json_complex({&critical.eigenvalue, 1})[0]},
              {"q", json_complex(complex_values(critical.vectors.q))},
              {"p", json_complex(complex_values(critical.vectors.p))},
              {"scaling", scaling_in(study)},
              {"crossing_speed", json_named(names_of_axes(study), critical.speeds)}});
  if (!critical.fold_slopes.empty())
    all["fold_slope"] = json_named(names_of_axes(study), critical.fold_slopes);
  if (!critical.resonances.empty())
    all["distances_from_resonance"] = json_numbers(critical.resonances);
  if (critical.planar) all.update(coefficients_json(named(*critical.planar)));
  return all;
}

void print_working(const Study& study, const Working& working) {
  const auto line = [](const char* key, const std::string& text) {
    print_out("      {:<16}{}\n", key, text);
  };
  if (study.model.delays.count() > 0) line("columns", join(jacobian_columns(study)));
  for (Eigen::Index i = 0; i < working.jacobian.rows(); ++i)
    line(i == 0 ? "Jacobian" : "", text_numbers(values_of(working.jacobian.row(i)), 9));
  if (!working.polynomial.empty()) line("polynomial", polynomial_text(working.polynomial));
  if (!working.critical) return;
  const Working::Critical& critical = *working.critical;
  const Strings axes = names_of_axes(study);
  line("lambda", signed_text({&critical.eigenvalue, 1}));
  if (!critical.fold_slopes.empty()) {
    line("transversality", fmt::format("<p, df/d{}> = {:.7g}", axes[0], critical.fold_slopes[0]));
  } else {
    line("crossing speed",
         fmt::format("d {}/d{} = {:.7g}", study.model.flow ? "Re(lambda)" : "|lambda|", axes[0],
                     critical.speeds[0]));
  }
  if (!critical.resonances.empty())
    line("non-resonance",
         "|lambda^k - 1| = " + text_numbers(critical.resonances) + " for k = 1 to 4");
  line("q", signed_text(complex_values(critical.vectors.q)));
  line("p", signed_text(complex_values(critical.vectors.p)));
  line("scaling", scaling_in(study));
  if (critical.planar) line("coefficients", coefficients_text(named(*critical.planar)));
}

}  // namespace lyapscan::cli
