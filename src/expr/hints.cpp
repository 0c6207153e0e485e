#include "expr/hints.hpp"

#include <map>

#include "base/text.hpp"
#include "expr/functions.hpp"

namespace lyapscan {
namespace {

// The text up to the bracket that closes the present one.
std::string rest_of_bracket(Lexer& lexer) {
  std::string text;
  for (int open = 1; lexer.peek().kind != Token::Kind::kEnd;) {
    const Token token = lexer.take();
    if (token.text == "(" || token.text == "[") ++open;
    if ((token.text == ")" || token.text == "]") && --open == 0) break;
    text += (token.spaced && !text.empty() ? " " : "") + token.text;
  }
  return text;
}

// In t - a - b the lag is not a - b, so a sum is left for the user to write.
std::string lag_in(const std::string& subtracted) {
  int open = 0;
  for (const char c : subtracted) {
    open += c == '(' ? 1 : c == ')' ? -1 : 0;
    if (open == 0 && (c == '+' || c == '-')) return "lag";
  }
  return subtracted;
}

}  // namespace

std::string hint_for_argument(const std::string& name, Lexer inside) {
  const std::string clock = inside.take().text;
  if (clock != "t" && clock != "n") return "";
  if (inside.sees(")") || inside.sees("]"))
    return fmt::format("; write {} alone for its present value", name);
  if (inside.accept("-")) {
    return fmt::format("; write delay({}, {}) for its earlier value", name,
                       lag_in(rest_of_bracket(inside)));
  }
  if (!inside.sees("+")) return "";
  return "; for its next value write out its equation, or give that a name under [model.define]";
}

std::string hint_for_function(const std::string& name) {
  static const std::map<std::string, std::string> kSpellings = {
      {"log2", "log(x)/log(2)"},
      {"exp2", "2^x"},
      {"exp10", "10^x"},
      {"cbrt", "sign(x)*abs(x)^(1/3)"},
      {"power", "x^y"},
      {"square", "x^2"},
      {"sqr", "x^2 for a square, or sqrt(x) for a root"},
      {"hypot", "sqrt(x^2 + y^2)"},
      {"fabs", "abs(x)"},
      {"sgn", "sign(x)"},
      {"ceil", "-floor(-x)"},
      {"ceiling", "-floor(-x)"},
      {"round", "floor(x + 0.5)"},
      {"fmod", "sign(x)*mod(abs(x), abs(y))"},
      {"maximum", "max(x, y)"},
      {"minimum", "min(x, y)"},
      {"heav", "(x >= 0)"},
      {"heaviside", "(x >= 0)"},
      {"ifelse", "if(condition, x, y)"},
      {"where", "if(condition, x, y)"},
      {"arcsin", "asin(x)"},
      {"arccos", "acos(x)"},
      {"arctan", "atan(x)"},
      {"arctan2", "atan2(y, x)"},
      {"asinh", "log(x + sqrt(x^2 + 1))"},
      {"acosh", "log(x + sqrt(x^2 - 1))"},
      {"atanh", "log((1 + x)/(1 - x))/2"},
      {"cot", "1/tan(x)"},
      {"sec", "1/cos(x)"},
      {"csc", "1/sin(x)"},
      {"coth", "1/tanh(x)"},
      {"sech", "1/cosh(x)"},
      {"sinc", "sin(x)/x, or sin(pi*x)/(pi*x) for that of NumPy"},
      {"logit", "log(x/(1 - x))"},
      {"expit", "1/(1 + exp(-x))"}};
  const std::string lower = lower_case(name);
  if (const auto found = kSpellings.find(lower); found != kSpellings.end())
    return "; write " + found->second;
  if (lower != name && (find_function(lower) != nullptr || lower == "if"))
    return fmt::format("; write {}(...), in lower case and with round brackets", lower);
  return "";
}

std::string hint_for_arity(const std::string& name, std::size_t given, std::size_t wanted) {
  if (given < wanted) return "";
  const std::string comma = "if one is a decimal comma, write a point";
  if (name == "max" || name == "min")
    return fmt::format("; write {0}(a, {0}(b, c)), or {1}", name, comma);
  if (name == "log") return "; write log(x)/log(base) for another base, or " + comma;
  return "; " + comma;
}

}  // namespace lyapscan
