#pragma once

#include <string>
#include <string_view>

#include "base/errors.hpp"

namespace lyapscan {

struct Token {
  enum class Kind { kEnd, kNumber, kName, kSymbol };
  Kind kind = Kind::kEnd;
  std::string text;
  double value = 0;
  int line = 0;
  int column = 0;
  bool spaced = false;  ///< from the token before
};

/// Splits an expression into numbers, names and operators. Throws InputError on anything else.
class Lexer {
 public:
  /// kIndexed also has the symbols [, ] and .. of indices.
  enum class Syntax { kScalar, kIndexed };

  /// `place` is that of the first character.
  Lexer(std::string_view text, Place place, Syntax syntax = Syntax::kScalar);

  [[nodiscard]] const Token& peek() const { return token_; }
  Token take();
  /// Takes the next token if it is this symbol.
  bool accept(std::string_view symbol);
  [[nodiscard]] bool sees(std::string_view symbol) const;
  [[nodiscard]] Place place_of(const Token& token) const;

 private:
  void scan();
  void scan_number();
  char32_t advance();

  std::string_view text_;
  std::size_t position_ = 0;
  Place place_;
  Syntax syntax_;
  Token token_;
};

/// Letters of any alphabet, digits and underscores, not starting with a digit.
bool is_name(std::string_view text);

}  // namespace lyapscan
