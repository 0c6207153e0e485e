#include "study/indices/indices_formula.hpp"

#include <algorithm>
#include <cmath>

#include "base/limits.hpp"
#include "expr/functions.hpp"
#include "expr/hints.hpp"
#include "model/noise.hpp"

namespace lyapscan {
namespace {

// Tokens visited. A formula as long as the limit on text takes about a quarter of this.
constexpr std::size_t kIndexSteps = 4 * limits::kFileBytes;
// What parsing and evaluating an index costs, in tokens.
constexpr std::size_t kIndexValueSteps = 32;
// Keeps the difference of two indices within an int.
constexpr double kLargestIndex = 1e9;

[[noreturn]] void refuse_long_expansion(const Place& place) {
  reject(place,
         "written out, the study passes the limit of {} bytes; use smaller sizes, or take what "
         "depends on the outer index out of a sum, which is then written only once",
         limits::kFileBytes);
}

}  // namespace

class IndexExpander::Writer {
 public:
  using Tokens = std::span<const Token>;

  Writer(IndexExpander& owner, Pattern& pattern)
      : owner_(owner), scope_(owner.scope_), pattern_(pattern) {}

  /// With `in_index`, only numbers, sizes, indices and functions may appear.
  std::string text(Tokens rest, const Bindings& bound, bool in_index) {
    if (++depth_ > limits::kNesting)
      reject(pattern_.formula.place, "nesting deeper than the limit of {}", limits::kNesting);
    std::string result;
    for (bool after_word = false; !rest.empty();) {
      // Without a space, 2i and x[1]2 would turn into other numbers and names.
      const bool is_word = rest[0].kind != Token::Kind::kSymbol;
      if (!result.empty() && (rest[0].spaced || (is_word && after_word))) result += ' ';
      after_word = is_word;
      result += take(rest, bound, in_index);
      if (result.size() > limits::kFileBytes) refuse_long_expansion(pattern_.formula.place);
    }
    --depth_;
    return result;
  }

  int whole_number(Tokens tokens, const Bindings& bound, const Place& place) {
    if (tokens.empty()) reject(place, "an index is missing; write x[1], x[i + 1] or x[1..n]");
    const std::string written = text(tokens, bound, true);
    const auto [known, added] = owner_.index_values_.try_emplace(written);
    if (added) {
      owner_.spend(kIndexValueSteps, 0, place);
      known->second = parse_number({written, {place.source, place.line}}, "the index or size");
    }
    const double value = known->second;
    if (value != std::floor(value)) {
      reject(place, "{} is {}, but an index or size is a whole number; round it with floor(...)",
             written, value);
    }
    if (std::abs(value) > kLargestIndex)
      reject(place, "{} is beyond the limit of {:g} for an index or size", value, kLargestIndex);
    return static_cast<int>(value);
  }

  /// first..last, if that is what the tokens are.
  std::optional<IndexRange> range(Tokens tokens, const Bindings& bound, const Place& place) {
    const std::size_t dots = find(tokens, "..");
    if (dots == tokens.size()) return std::nullopt;
    const IndexRange found = {whole_number(tokens.first(dots), bound, place),
                              whole_number(tokens.subspan(dots + 1), bound, place)};
    if (found.size() > limits::kParameters) {
      reject(place, "the range {}..{} is longer than the limit of {}", found.first, found.last,
             limits::kParameters);
    }
    return found;
  }

  /// Takes a name and the brackets after it, and returns what is between them.
  Tokens take_bracketed(Tokens& rest) {
    const char* closer = rest[1].text == "[" ? "]" : ")";
    const Tokens after = rest.subspan(2);
    const std::size_t end = find(after, closer);
    if (end == after.size())
      reject(place_of(rest[1]), "this '{}' has no '{}' to close it", rest[1].text, closer);
    if (const Tokens inner = after.first(end); *closer == ']' && find(inner, ",") < end) {
      reject(place_of(rest[1]),
             "a family has one index; number a matrix by rows, as in a[(i - 1)*n + j]");
    }
    rest = after.subspan(end + 1);
    return after.first(end);
  }

  static bool starts_with_index(Tokens tokens) {
    return tokens.size() > 1 && tokens[0].kind == Token::Kind::kName && tokens[1].text == "=";
  }

  bool changed = false;

 private:
  [[nodiscard]] Place place_of(const Token& token) const {
    return {pattern_.formula.place.source, token.line, token.column};
  }

  // The first such symbol outside brackets, or the end.
  std::size_t find(Tokens tokens, std::string_view symbol) {
    std::size_t at = 0;
    for (int open = 0; at < tokens.size() && (open > 0 || tokens[at].text != symbol); ++at) {
      const char c = tokens[at].text[0];
      open += c == '(' || c == '[' ? 1 : c == ')' || c == ']' ? -1 : 0;
    }
    owner_.spend(at / 4, 0, pattern_.formula.place);
    return at;
  }

  std::string take(Tokens& rest, const Bindings& bound, bool in_index) {
    const Token& token = rest[0];
    const std::string& name = token.text;
    owner_.spend(1 + name.size() / 16, 0, pattern_.formula.place);
    if (name == "[" || name == "]") {
      reject(place_of(token),
             "unexpected character '{}'; use round brackets, except for an index as in x[i]", name);
    }
    if (name == "..")
      reject(place_of(token), "a formula takes one member at a time; write sum(j=1..n, x[j])");
    const char next = rest.size() > 1 ? rest[1].text[0] : ' ';
    if (token.kind == Token::Kind::kName) {
      if (name == "sum" && next == '(' &&
          (starts_with_index(rest.subspan(2)) || !scope_.scalars.contains(name)))
        return sum(rest, bound, in_index);
      if (next == '[' && !in_index) return member(rest, bound);
      if (const auto& numbers = bound.contains(name) ? bound : scope_.sizes;
          next != '(' && numbers.contains(name)) {
        rest = rest.subspan(1);
        changed = true;
        const int value = numbers.at(name);
        return value < 0 ? fmt::format("({})", value) : std::to_string(value);
      }
      if (next != '(') check_name(token, in_index);
    }
    rest = rest.subspan(1);
    return name;
  }

  void check_name(const Token& token, bool in_index) const {
    const std::string& name = token.text;
    if (in_index) {
      reject(place_of(token),
             "'{0}' is neither a size nor an index here; give it under [model] as sizes = {{ {0} = "
             "10 }}, or name it in the key or a sum, as in \"x[{0}]\" or sum({0}=1..10, ...)",
             name);
    }
    if (scope_.families.contains(name) && !scope_.scalars.contains(name) && name != "t")
      reject(place_of(token), "{0} is a family; write one of its members, as in {0}[1]", name);
  }

  // Square brackets are also how Mathematica calls a function, and how papers write a past value.
  void refuse_other_meanings(Tokens rest) const {
    const std::string& name = rest[0].text;
    std::string inside;
    for (const Token& token : rest.subspan(2)) inside += (token.spaced ? " " : "") + token.text;
    const std::string hint = scope_.scalars.contains(name)
                                 ? hint_for_argument(name, {inside, {}, Lexer::Syntax::kIndexed})
                             : find_function(name) != nullptr ? "; call it with round brackets"
                                                              : hint_for_function(name);
    if (!hint.empty()) reject(place_of(rest[0]), "'{}' takes no square brackets{}", name, hint);
  }

  std::string member(Tokens& rest, const Bindings& bound) {
    const std::string& name = rest[0].text;
    const Place place = place_of(rest[0]);
    const auto found = scope_.families.find(name);
    if (found == scope_.families.end()) {
      refuse_other_meanings(rest);
      reject(place,
             "'{0}' is not a family; declare it with a range, as in \"{0}[1..n]\", or use round "
             "brackets and * for a product",
             name);
    }
    const auto& [indices, periodic] = found->second;
    int index = whole_number(take_bracketed(rest), bound, place);
    if (periodic && !indices.empty()) {
      const int first = *indices.begin(), length = *indices.rbegin() - first + 1;
      index = first + ((index - first) % length + length) % length;
    }
    if (!indices.contains(index)) {
      Strings values;
      for (const auto& [each, value] : bound) values.push_back(fmt::format("{} = {}", each, value));
      reject(place,
             "there is no {0}[{1}]{2}: {3}; give the end its own key, or for a ring write periodic "
             "= [\"{0}\"] under [model]",
             name, index, values.empty() ? "" : ", asked for at " + join(values),
             scope_.extent(name));
    }
    changed = true;
    return member_name(name, index);
  }

  std::string sum(Tokens& rest, const Bindings& bound, bool in_index) {
    const Token* start = rest.data();
    const Place place = place_of(*start);
    const Tokens inner = take_bracketed(rest);
    changed = true;
    if (starts_with_index(inner)) owner_.check_index(inner[0].text, place_of(inner[0]), bound);

    Bindings used;
    bool draws = false;  // each copy of such a sum has draws of its own
    owner_.spend(inner.size() / 4 + bound.size(), 0, place);
    for (std::size_t k = 0; k < inner.size(); ++k) {
      if (const auto index = bound.find(inner[k].text); index != bound.end()) used.insert(*index);
      draws = draws || (k > 0 && inner[k].text == "(" && arity_of_draw(inner[k - 1].text) > 0);
    }
    if (!pattern_.shares_sums || in_index || draws || used.size() == bound.size())
      return "(" + terms(inner, bound, in_index, place) + ")";
    std::string& name = pattern_.shared[{start, used}];
    if (name.empty()) name = define({terms(inner, used, false, place), {place.source, place.line}});
    return name;
  }

  std::string terms(Tokens inner, Bindings bound, bool in_index, const Place& place) {
    const std::size_t comma = find(inner, ",");
    const Tokens term = inner.subspan(std::min(comma + 1, inner.size()));
    const auto over = starts_with_index(inner) && !term.empty() && find(term, ",") == term.size()
                          ? range(inner.subspan(2, comma - 2), bound, place)
                          : std::nullopt;
    if (!over) reject(place, "write a sum as sum(j=1..n, x[j])");
    const bool needs_brackets = std::ranges::any_of(
        Strings{"+", "-", "<", "<=", ">", ">=", "==", "!="},
        [&](const std::string& symbol) { return find(term, symbol) < term.size(); });
    std::string result;
    for (int index = over->first; index <= over->last; ++index) {
      bound[inner[0].text] = index;
      const std::string written = text(term, bound, in_index);
      result += (result.empty() ? "" : " + ") + (needs_brackets ? "(" + written + ")" : written);
      if (result.size() > limits::kFileBytes) refuse_long_expansion(place);
    }
    owner_.spend(result.size() / 64, 0, place);
    return result.empty() ? "0" : result;
  }

  std::string define(const Formula& formula) {
    std::string& name = owner_.sum_names_[formula.text];
    if (!name.empty()) return name;
    name = fmt::format("sum_{}", owner_.sums_.size() + 1);
    while (scope_.scalars.contains(name)) name += '_';
    owner_.spend(0, name.size() + formula.text.size(), formula.place);
    owner_.sums_.emplace_back(name, formula);
    return name;
  }

  IndexExpander& owner_;
  const IndexScope& scope_;
  Pattern& pattern_;
  int depth_ = 0;
};

std::string IndexScope::extent(const std::string& family) const {
  const auto& indices = families.at(family).indices;
  if (indices.empty()) return "the range of " + family + " is empty";
  const int first = *indices.begin(), last = *indices.rbegin();
  return fmt::format("{} runs from {} to {}{}", family, first, last,
                     last - first < std::ssize(indices) ? "" : ", with gaps");
}

std::string member_name(const std::string& family, int index) {
  return family + std::to_string(index);
}

IndexExpander::Pattern IndexExpander::pattern(const Formula& formula, bool shares_sums) {
  Pattern pattern = {formula, shares_sums, {}, {}};
  Lexer lexer(formula.text, formula.place, Lexer::Syntax::kIndexed);
  while (lexer.peek().kind != Token::Kind::kEnd) pattern.tokens.push_back(lexer.take());
  return pattern;
}

Formula IndexExpander::expand(Pattern& pattern, const Bindings& bound) {
  Writer writer(*this, pattern);
  const Place& place = pattern.formula.place;
  std::string text = writer.text(pattern.tokens, bound, false);
  // Columns of the new text are not those of the file.
  return writer.changed ? Formula{std::move(text), {place.source, place.line}} : pattern.formula;
}

int IndexExpander::whole_number(const Formula& formula) {
  Pattern split = pattern(formula, false);
  return Writer(*this, split).whole_number(split.tokens, {}, formula.place);
}

IndexedName IndexExpander::indexed_name(const Formula& written) {
  Pattern split = pattern(written, false);
  Writer writer(*this, split);
  Writer::Tokens rest = split.tokens, inner;
  const bool opens = rest.size() > 1 && rest[0].kind == Token::Kind::kName && rest[1].text == "[";
  if (opens) inner = writer.take_bracketed(rest);
  if (!opens || !rest.empty()) {
    reject(written.place, "'{}' is not an indexed name; write x[1], x[i], x[1..n] or x[i=1..n]",
           written.text);
  }
  IndexedName name = {split.tokens[0].text, "", std::nullopt};
  if (inner.size() == 1 && inner[0].kind == Token::Kind::kName &&
      !scope_.sizes.contains(inner[0].text)) {
    name.index = inner[0].text;
    return name;
  }
  if (Writer::starts_with_index(inner)) {
    name.index = inner[0].text;
    inner = inner.subspan(2);
  }
  name.range = writer.range(inner, {}, written.place);
  name.single = !name.range;
  if (name.single) {
    const int index = writer.whole_number(inner, {}, written.place);
    name.range = {index, index};
  }
  return name;
}

void IndexExpander::check_index(const std::string& name, const Place& place,
                                const Bindings& bound) const {
  const char* meaning = bound.contains(name)            ? "an index here"
                        : scope_.sizes.contains(name)   ? "a size"
                        : scope_.scalars.contains(name) ? "a name of the model"
                        : name == "t"                   ? "the time"
                                                        : nullptr;
  if (meaning != nullptr)
    reject(place, "'{}' is already {}; give this index another name", name, meaning);
}

void IndexExpander::spend(std::size_t steps, std::size_t bytes, const Place& place) {
  steps_ += steps;
  bytes_ += bytes;
  if (steps_ > kIndexSteps || bytes_ > limits::kFileBytes) refuse_long_expansion(place);
}

}  // namespace lyapscan
