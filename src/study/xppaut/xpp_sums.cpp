// XPPAUT's sum, shift and delay, whose arguments are not ordinary formulas.
#include <algorithm>
#include <cmath>
#include <utility>

#include "base/limits.hpp"
#include "study/xppaut/xpp_reader.hpp"

namespace lyapscan {
namespace xpp {

Piece number_piece(double value) {
  return {fmt::format("{}", value), std::signbit(value) ? Binding::kProduct : Binding::kAtom};
}

}  // namespace xpp

using namespace xpp;

void XppTranslator::Reader::expect(const char* symbol) {
  if (!lexer_.accept(symbol)) unexpected(fmt::format("'{}'", symbol).c_str());
}

Piece XppTranslator::Reader::known_value(const std::string& name, const Place& place) {
  const XppNames& names = owner_.names_;
  if (names.derived.contains(name)) return body_of(name, names.derived.at(name), {}, place);
  if (name == "t" && owner_.at_start_) return number_piece(0);  // whatever t0 is
  if (!names.values.contains(name)) {
    reject(place, "{} must be known when the file is read, but '{}' is no number or parameter",
           owner_.known_, name);
  }
  owner_.counts_.try_emplace(name, place);
  return number_piece(names.values.at(name));
}

// XPPAUT drops the fraction.
int XppTranslator::Reader::known_integer(const char* role) {
  constexpr double kLargest = 1e9;  // keeps a difference within an int
  const Place place = here();
  const char* outer = std::exchange(owner_.known_, role);
  const std::string text = expression(0).text;
  owner_.known_ = outer;
  // A function's argument arrives with its names still in it, and is refused here.
  const double value = parse_number({text, place}, role);
  if (std::abs(value) > kLargest) reject(place, "{} is {}, which is too large", role, value);
  return static_cast<int>(value);
}

Piece XppTranslator::Reader::sum_index(const Place& place) const {
  // After an inner sum XPPAUT's i' keeps that sum's last value.
  if (!owner_.sum_index_)
    reject(place, "i' has a value only inside sum(a,b)of(...), and before any sum within that");
  return number_piece(*owner_.sum_index_);
}

std::string XppTranslator::Reader::skip_bracketed() {
  expect("(");
  std::string text;
  for (int open = 1; open > 0; text += lexer_.take().text + " ") {
    if (lexer_.peek().kind == Token::Kind::kEnd) unexpected("')'");
    open += lexer_.sees("(") ? 1 : lexer_.sees(")") ? -1 : 0;
  }
  // Reading costs more than copying.
  owner_.written_ += 16 * text.size();
  return text;
}

std::string XppTranslator::Reader::terms(const Lexer& body, int first, int last) {
  std::string text;
  for (int index = first; index <= last; ++index) {
    lexer_ = body;
    owner_.sum_index_ = index;
    text +=
        (text.empty() ? "" : " + ") + counted(bracketed(1, "of")[0]).at_least(Binding::kProduct);
    if (text.size() > limits::kFileBytes) break;
  }
  return counted({text.empty() ? "0" : text}).text;
}

// Each becomes a definition, so that one that every member of an array uses is written once.
Piece XppTranslator::Reader::sum(const Place& place) {
  expect("(");
  const int first = known_integer("the end of a sum");
  expect(",");
  const int last = known_integer("the end of a sum");
  expect(")");
  if (last - first >= limits::kParameters)
    reject(place, "this sum has more than the limit of {} terms", limits::kParameters);
  if (lower_case(lexer_.peek().text) != "of") unexpected("of(...)");
  lexer_.take();
  const Lexer body = lexer_;
  const std::string key = fmt::format("{} {} {}", first, last, skip_bracketed());

  const bool may_define = owner_.known_ == nullptr && !owner_.in_history_;
  const bool may_reuse = may_define && arguments_.empty() && owner_.assigned_.empty();
  Sum found = may_reuse && owner_.sums_.contains(key) ? owner_.sums_.at(key) : Sum{};
  if (found.name.empty()) {
    const int draws = owner_.draws_;
    std::swap(used_, found.used);
    found.name = terms(body, first, last);
    std::swap(used_, found.used);
    // Each copy of a sum of draws has draws of its own.
    if (may_define && draws == owner_.draws_) {
      found.name = owner_.define(found.name, "sum", place);
      if (may_reuse) owner_.sums_[key] = found;
    } else {
      found.name = "(" + found.name + ")";
    }
  }
  used_.insert(found.used.begin(), found.used.end());
  owner_.written_ += 16 * found.used.size();
  owner_.sum_index_.reset();
  return {found.name};
}

// Reads "(x", and for all but delay ",offset".
std::string XppTranslator::Reader::shifted_name(const std::string& function, const Place& place) {
  expect("(");
  const XppNames& names = owner_.names_;
  std::string name = lower_case(lexer_.take().text);
  if (!names.spellings.contains(name) || arguments_.contains(name) || !lexer_.sees(","))
    reject(place, "the first argument of {} must be the name of a variable", function);
  if (function == "delay") return name;
  expect(",");
  const int offset = known_integer("the offset of a shift");
  const auto constant = index_of(names.constants, name), variable = index_of(names.variables, name);
  const int count = static_cast<int>(names.variables.size());
  const int at = offset + (constant   ? *constant
                           : variable ? *variable
                                      : count + *index_of(names.fixed, name));
  if (at < 0 || at >= (constant ? std::ssize(names.constants) : count + std::ssize(names.fixed))) {
    reject(place, "{}({},{}) is outside the file's {}", function, name, offset,
           constant ? "parameters" : "variables and fixed quantities");
  }
  return constant     ? names.constants[at]
         : at < count ? names.variables[at]
                      : names.fixed[at - count];
}

Piece XppTranslator::Reader::shift(const Place& place) {
  const std::string name = shifted_name("shift", place);
  expect(")");
  // The name that it comes to is never a function's argument.
  auto arguments = std::exchange(arguments_, {});
  Piece piece = variable(name, place);
  arguments_ = std::move(arguments);
  return piece;
}

Piece XppTranslator::Reader::delay(const std::string& function, const Place& place) {
  const std::string name = shifted_name(function, place);
  if (!index_of(owner_.names_.variables, name))
    reject(place, "only a variable can be delayed, and '{}' has no equation", name);
  expect(",");
  const std::string lag = expression(0).text;
  expect(")");
  used_.insert(name);
  owner_.delayed_.try_emplace(name, place);
  return {fmt::format("delay({}, {})", owner_.names_.spellings.at(name), lag)};
}

}  // namespace lyapscan
