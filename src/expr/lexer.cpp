#include "expr/lexer.hpp"

#include <array>
#include <charconv>
#include <cmath>
#include <utility>

#include "base/text.hpp"

namespace lyapscan {
namespace {

bool is_digit(char32_t c) { return c >= '0' && c <= '9'; }

bool is_letter(char32_t c) {
  constexpr std::array<std::pair<char32_t, char32_t>, 10> kRanges = {{
      {'a', 'z'},
      {'A', 'Z'},
      {'_', '_'},
      {0xc0, 0xd6},
      {0xd8, 0xf6},
      {0xf8, 0x24f},   // accented Latin
      {0x386, 0x3f5},  // Greek
      {0x400, 0x481},  // Cyrillic
      {0x2080, 0x2089},
      {0x2090, 0x209c},  // subscripts
  }};
  for (const auto& [first, last] : kRanges) {
    if (c >= first && c <= last) return true;
  }
  return false;
}

// `before` is the token in front of the character, and `rest` the text from the character on.
std::string way_out(char32_t c, const Token& before, std::string_view rest) {
  if (c == '.' && before.kind == Token::Kind::kName && rest.size() > 1 && is_letter(rest[1])) {
    return fmt::format(
        "; a name has no dot, so leave out a module such as '{}.', or join the words with _",
        before.text);
  }
  if (c == U'²' || c == U'³' || c == U'¹') return "; write a power with ^, as in x^2";
  if (c == '{' && before.text.ends_with('_'))
    return "; write x for a variable's present value, and delay(x, 1) for that a step earlier";
  if (c == '[' || c == ']' || c == '{' || c == '}') return "; use round brackets";
  if (c == '%') return "; write mod(a, b)";
  if (c == U'√') return "; write sqrt(x)";
  if (c == '.') return "; write *, / and ^ with no dot";
  return "";
}

}  // namespace

Lexer::Lexer(std::string_view text, Place place, Syntax syntax)
    : text_(text), place_(std::move(place)), syntax_(syntax) {
  scan();
}

Token Lexer::take() {
  Token taken = token_;
  scan();
  return taken;
}

bool Lexer::sees(std::string_view symbol) const {
  return token_.kind == Token::Kind::kSymbol && token_.text == symbol;
}

bool Lexer::accept(std::string_view symbol) {
  if (!sees(symbol)) return false;
  scan();
  return true;
}

Place Lexer::place_of(const Token& token) const {
  return {place_.source, token.line, token.column};
}

char32_t Lexer::advance() {
  const char32_t c = next_code_point(text_, position_);
  if (c == '\n' && place_.line > 0) {
    ++place_.line;
    place_.column = 1;
  } else if (place_.column > 0) {
    ++place_.column;
  }
  return c;
}

void Lexer::scan_number() {
  const char* first = text_.data() + position_;
  auto [end, error] = std::from_chars(first, text_.data() + text_.size(), token_.value);
  // The first dot of 1..n is not a decimal point.
  if (syntax_ == Syntax::kIndexed && text_.substr(end - 1 - text_.data()).starts_with("..")) --end;
  token_.kind = Token::Kind::kNumber;
  token_.text.assign(first, end);
  if (error != std::errc()) reject(place_, "the number {} does not fit a double", token_.text);
  while (text_.data() + position_ < end) advance();
}

void Lexer::scan() {
  const std::size_t before = position_;
  const Token previous = std::move(token_);
  while (position_ < text_.size() && trim(text_.substr(position_, 1)).empty()) advance();
  token_ = {.text = {}, .line = place_.line, .column = place_.column, .spaced = position_ > before};
  if (position_ == text_.size()) return;

  const std::string_view rest = text_.substr(position_);
  if (is_digit(rest[0]) || (rest[0] == '.' && rest.size() > 1 && is_digit(rest[1]))) {
    return scan_number();
  }
  const std::size_t start = position_;
  const char32_t first = advance();
  token_.kind = Token::Kind::kSymbol;
  if (is_letter(first)) {
    token_.kind = Token::Kind::kName;
    for (std::size_t next = position_; next < text_.size(); advance()) {
      const char32_t c = next_code_point(text_, next);
      if (!is_letter(c) && !is_digit(c)) break;
    }
  } else if (syntax_ == Syntax::kIndexed &&
             (first == '[' || first == ']' || rest.starts_with(".."))) {
    if (first == '.') advance();
  } else if (rest.starts_with("**") ||
             (rest.substr(1).starts_with('=') &&
              std::string_view("<>=!").find(rest[0]) != std::string::npos)) {
    advance();
  } else if (std::string_view("+-*/^(),<>=&|").find(rest[0]) == std::string::npos) {
    const auto shown = first < ' ' || first > '~' ? fmt::format("U+{:04X}", std::uint32_t{first})
                                                  : fmt::format("'{}'", rest[0]);
    reject(place_of(token_), "unexpected character {}{}", shown, way_out(first, previous, rest));
  }
  token_.text = text_.substr(start, position_ - start);
}

bool is_name(std::string_view text) {
  for (std::size_t position = 0; position < text.size();) {
    const bool first = position == 0;
    const char32_t c = next_code_point(text, position);
    if (!is_letter(c) && (first || !is_digit(c))) return false;
  }
  return !text.empty();
}

}  // namespace lyapscan
