#include "study/xppaut/xpp_formula.hpp"

#include <cmath>

#include "base/limits.hpp"
#include "expr/functions.hpp"
#include "expr/lexer.hpp"
#include "study/xppaut/xpp_reader.hpp"

namespace lyapscan {
namespace xpp {

// XPPAUT's table: all are left-associative, and comparisons bind as tightly as ^.
const std::map<std::string, int> kXppPriority = {
    {"+", 4},  {"-", 4}, {"|", 4},  {"*", 6}, {"/", 6},  {"&", 6},  {"^", 7},
    {"**", 7}, {"<", 7}, {"<=", 7}, {">", 7}, {">=", 7}, {"==", 7}, {"!=", 7}};
constexpr int kTightest = 7;

const std::map<std::string, const char*> kXppRewrites = {{"heav", "({0} >= 0)"},
                                                         {"flr", "floor({0})"},
                                                         {"ceil", "(-floor(-{0}))"},
                                                         {"not", "({0} == 0)"}};

const std::map<std::string, const char*> kXppRefused = {
    {"ishift", "this function, whose value is an address inside XPPAUT"},
    {"besselj", "this function"},
    {"bessely", "this function"},
    {"besseli", "this function"},
    {"hom_bcs", "boundary conditions"}};

Piece combine(const std::string& symbol, const Piece& a, const Piece& b) {
  using enum Binding;
  if (symbol == "+" || symbol == "-")
    return {fmt::format("{} {} {}", a.text, symbol, b.at_least(kProduct)), kSum};
  if (symbol == "*" || symbol == "/")
    return {a.at_least(kProduct) + symbol + b.at_least(kPower), kProduct};
  if (symbol == "^" || symbol == "**") return {a.at_least(kAtom) + "^" + b.at_least(kAtom), kPower};
  if (symbol == "&") return {fmt::format("({} != 0)*({} != 0)", a.text, b.text), kProduct};
  if (symbol == "|") return {fmt::format("max({} != 0, {} != 0)", a.text, b.text)};
  return {fmt::format("({} {} {})", a.text, symbol, b.text)};
}

// As far as a sign and a parameter's value show.
bool is_negative(const std::string& text, const XppNames& names) {
  const bool minus = text.starts_with('-');
  const auto value = names.values.find(lower_case(text.substr(minus ? 1 : 0)));
  return minus != (value != names.values.end() && value->second < 0);
}

}  // namespace xpp

using namespace xpp;

Piece XppTranslator::Reader::whole() {
  Piece piece = expression(0);
  if (lexer_.peek().kind != Token::Kind::kEnd) unexpected("an operator");
  return piece;
}

Place XppTranslator::Reader::here() const { return lexer_.place_of(lexer_.peek()); }

void XppTranslator::Reader::unexpected(const char* wanted) const {
  if (lexer_.peek().kind == Token::Kind::kEnd)
    reject(here(), "{} is missing at the end of the formula", wanted);
  reject(here(), "expected {} but found '{}'", wanted, lexer_.peek().text);
}

Piece XppTranslator::Reader::counted(Piece piece) {
  constexpr std::size_t kMostWritten = 64 * limits::kFileBytes;
  constexpr std::size_t kPieceBytes = 256;  // besides its text, so that short pieces count too
  owner_.written_ += piece.text.size() + kPieceBytes;
  if (piece.text.size() > limits::kFileBytes || owner_.written_ > kMostWritten) {
    reject(here(), "the formulas expand past the limit of {} bytes", limits::kFileBytes);
  }
  return piece;
}

Piece XppTranslator::Reader::expression(int least) {
  if (++depth_ > limits::kNesting / 2)
    reject(here(), "nesting deeper than the limit of {}", limits::kNesting / 2);
  Piece left = operand(least);
  while (lexer_.peek().kind == Token::Kind::kSymbol) {
    const auto priority = kXppPriority.find(lexer_.peek().text);
    if (priority == kXppPriority.end() || priority->second < least) break;
    lexer_.take();
    left = counted(combine(priority->first, left, expression(priority->second + 1)));
  }
  --depth_;
  return left;
}

std::vector<Piece> XppTranslator::Reader::bracketed() {
  if (!lexer_.accept("(")) unexpected("'('");
  std::vector<Piece> items = {expression(0)};
  while (lexer_.accept(",")) items.push_back(expression(0));
  if (!lexer_.accept(")")) unexpected("')'");
  return items;
}

std::vector<Piece> XppTranslator::Reader::bracketed(std::size_t count, const std::string& owner) {
  const Place place = here();
  auto items = bracketed();
  if (items.size() != count)
    reject(place, "{} takes {} argument(s), not {}", owner, count, items.size());
  return items;
}

Piece XppTranslator::Reader::operand(int least) {
  if (lexer_.accept("-"))
    return {"-" + expression(std::max(least, kTightest)).at_least(Binding::kPower),
            Binding::kProduct};
  if (lexer_.accept("+")) return expression(std::max(least, kTightest));
  if (lexer_.sees("(")) return bracketed(1, "a bracket")[0];
  if (lexer_.peek().kind == Token::Kind::kNumber) return {fmt::format("{}", lexer_.take().value)};
  if (lexer_.peek().kind != Token::Kind::kName) unexpected("a number, a name or '('");
  const Place place = here();
  const std::string name = lower_case(lexer_.take().text);
  return counted(lexer_.sees("(") ? call(name, place) : variable(name, place));
}

Piece XppTranslator::Reader::variable(const std::string& name, const Place& place) {
  if (arguments_.count(name) != 0) return arguments_.at(name);
  if (name == kSumIndex) return sum_index(place);
  if (owner_.known_ != nullptr && name != "pi") return known_value(name, place);
  if (owner_.assigned_.count(name) != 0) return {owner_.assigned_.at(name), Binding::kSum};
  const auto& spellings = owner_.names_.spellings;
  if (spellings.count(name) != 0) return {spellings.at(*used_.insert(name).first)};
  if (const double start = owner_.names_.start_time; name == "t" && start != 0)
    return {fmt::format("t {} {}", start < 0 ? '-' : '+', std::abs(start)), Binding::kSum};
  if (name == "t" || name == "pi") return {*used_.insert(name).first};
  Strings known;
  for (const auto& [lower, spelling] : spellings) known.push_back(spelling);
  reject(place, "unknown name '{}'{}", name, did_you_mean(name, known));
}

Piece XppTranslator::Reader::conditional() {
  Strings parts = {bracketed(1, "if")[0].text};
  for (const char* word : {"then", "else"}) {
    if (lower_case(lexer_.peek().text) != word) unexpected(word);
    lexer_.take();
    parts.push_back(bracketed(1, word)[0].text);
  }
  return {"if(" + join(parts) + ")"};
}

Piece XppTranslator::Reader::expand(const std::string& name, const Place& place) {
  const auto& macro = owner_.names_.functions.at(name);
  const auto values = bracketed(macro.arguments.size(), name);
  std::map<std::string, Piece> bound;
  for (std::size_t i = 0; i < values.size(); ++i) bound[macro.arguments[i]] = values[i];
  return body_of(name, macro.body, std::move(bound), place);
}

Piece XppTranslator::Reader::body_of(const std::string& name, const Formula& body,
                                     std::map<std::string, Piece> bound, const Place& place) {
  if (index_of(owner_.calls_, name))
    reject(place, "the function {} calls itself, and lyapscan cannot run recursion", name);
  owner_.calls_.push_back(name);
  Piece result = Reader(owner_, body, std::move(bound), used_, depth_).whole();
  owner_.calls_.pop_back();
  return result;
}

Piece XppTranslator::Reader::look_up(const std::string& name, const Place& place) {
  const XppTable& table = owner_.names_.tables.at(name);
  return {table.at(
      bracketed(1, name)[0].text,
      [&](const std::string& text) { return owner_.define(counted({text}).text, "table", place); },
      [&](const std::string& point) {
        return body_of(name, table.formula, {{"t", {point}}}, place).text;
      },
      owner_.stored_name(name))};
}

Piece XppTranslator::Reader::draw(const std::string& name, const Place& place) {
  const auto arguments = bracketed(name == "normal" ? 2 : 1, name);
  const std::string &first = arguments[0].text, &last = arguments.back().text;
  ++owner_.draws_;
  if (owner_.names_.map) {
    return {name == "ran"      ? "uniform(0, " + first + ")"
            : name == "normal" ? fmt::format("normal({}, {})", first, last)
                               : "poisson(" + first + ")"};
  }
  auto& noises = owner_.white_noises_;
  noises.push_back({owner_.unused_name(fmt::format("noise_{}", noises.size() + 1)), place});
  const auto form = name == "ran"      ? "({0})*(0.5 + sqrt({2}/12)*{3})"
                    : name == "normal" ? "{0} + ({1})*sqrt({2})*{3}"
                                       : "{0} + sqrt(({0})*{2})*{3}";
  return {fmt::format(fmt::runtime(form), first, last, owner_.names_.step, noises.back().text),
          Binding::kSum};
}

Piece XppTranslator::Reader::call(const std::string& name, const Place& place) {
  if (owner_.names_.functions.count(name) != 0) return expand(name, place);
  const bool is_table = owner_.names_.tables.contains(name);
  const bool is_draw = name == "ran" || name == "normal" || name == "poisson";
  const bool is_delay = name == "delay" || name == "del_shft";
  if ((is_table || is_draw || is_delay) && (owner_.known_ != nullptr || owner_.in_history_)) {
    reject(place, "lyapscan cannot run {}(...) in {}; use numbers and parameters", name,
           owner_.known_ != nullptr ? owner_.known_ : "a history");
  }
  if (is_table) return look_up(name, place);
  if (is_delay) return delay(name, place);
  if (name == "shift") return shift(place);
  if (name == "sum" && !owner_.names_.spellings.contains(name)) return sum(place);
  if (name == "if") return conditional();
  if (is_draw) return draw(name, place);
  if (kXppRefused.count(name) != 0)
    reject(place, "'{}': lyapscan cannot run {}", name, kXppRefused.at(name));
  if (kXppRewrites.count(name) != 0) {
    return {fmt::format(fmt::runtime(kXppRewrites.at(name)),
                        bracketed(1, name)[0].at_least(Binding::kAtom))};
  }
  const Function* function = find_function(name);
  const bool declared = owner_.names_.spellings.count(name) != 0;
  if (function == nullptr || (declared && function->op >= Op::kExpm1))
    reject(place, "unknown function '{}'{}", name, declared ? "; write * for a product" : "");
  Strings texts;
  for (const auto& item : bracketed(function->arity, name)) texts.push_back(item.text);
  if (function->op == Op::kMod && is_negative(texts[1], owner_.names_))
    reject(place, "XPPAUT's mod by a negative number is no remainder; use a positive one");
  return {fmt::format("{}({})", name == "tgamma" ? std::string_view(name) : function->name,
                      join(texts))};
}

std::string study_spelling(const std::string& name) {
  const bool has_letter = name.find_first_not_of("0123456789") != std::string::npos;
  return has_letter && name[0] >= '0' && name[0] <= '9' ? "_" + name : name;
}

std::string XppTranslator::respelt(const std::string& text) const {
  std::string result;
  for (std::size_t start = 0; start < text.size();) {
    const auto end = std::min(text.find_first_of(" \t+-*/^(),<>=!&|", start), text.size());
    const std::string word = text.substr(start, end - start);
    const std::string name = lower_case(study_spelling(word));
    const bool declared = names_.spellings.count(name) + names_.functions.count(name) != 0;
    result += name == "i'" ? kSumIndex : declared ? study_spelling(word) : word;
    result += text.substr(end, 1);
    start = end + 1;
  }
  return result;
}

std::string XppTranslator::define(const std::string& text, const char* stem, const Place& place) {
  for (const auto& [name, known] : helpers_) {
    if (known == text) return name;
  }
  if (helpers_.size() == limits::kParameters)
    reject(place, "tables and sums need more than the limit of {} definitions",
           limits::kParameters);
  return helpers_.emplace_back(unused_name(fmt::format("{}_{}", stem, helpers_.size() + 1)), text)
      .first;
}

std::string XppTranslator::stored_name(const std::string& table) const {
  return unused_name(study_spelling(table) + "_at");
}

std::string XppTranslator::unused_name(std::string name) const {
  while (names_.spellings.count(name) != 0) name += '_';
  return name;
}

std::string XppTranslator::translate(const Formula& formula, std::set<std::string>& used,
                                     std::map<std::string, std::string> assigned) {
  assigned_ = std::move(assigned);
  return Reader(*this, formula, {}, used, 0).whole().text;
}

double XppTranslator::constant(const Formula& formula, const char* role) {
  std::set<std::string> used;
  known_ = role;
  at_start_ = true;
  const std::string text = formula.text.empty() ? "0" : translate(formula, used);
  known_ = nullptr;
  at_start_ = false;
  return parse_number({text, formula.place}, role);
}

std::string XppTranslator::history(const Formula& formula) {
  std::set<std::string> used;
  in_history_ = true;
  std::string text = translate(formula, used);
  in_history_ = false;
  for (const auto& name : used) {
    if (name != "t" && name != "pi" && !names_.values.contains(name) &&
        !names_.derived.contains(name))
      reject(formula.place, "a history may use t and parameters, but not {}", name);
  }
  return text;
}

}  // namespace lyapscan
