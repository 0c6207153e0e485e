// The parser behind XppTranslator. Its sums, shifts and delays are in xpp_sums.cpp.
#pragma once

#include "expr/lexer.hpp"
#include "study/xppaut/xpp_formula.hpp"

namespace lyapscan {
namespace xpp {

// How tightly a piece of text binds in the study language.
enum class Binding { kSum, kProduct, kPower, kAtom };

struct Piece {
  std::string text;
  Binding binding = Binding::kAtom;

  [[nodiscard]] std::string at_least(Binding needed) const {
    return binding >= needed ? text : "(" + text + ")";
  }
};

/// Stands for i', which the lexer would not take as a name.
inline constexpr const char* kSumIndex = "i__prime";

}  // namespace xpp

class XppTranslator::Reader {
 public:
  using Piece = xpp::Piece;

  Reader(XppTranslator& owner, const Formula& formula, std::map<std::string, Piece> arguments,
         std::set<std::string>& used, int depth)
      : owner_(owner),
        text_(owner.respelt(formula.text)),
        lexer_(text_, formula.place),
        arguments_(std::move(arguments)),
        used_(used),
        depth_(depth) {}

  Piece whole();

 private:
  [[nodiscard]] Place here() const;
  [[noreturn]] void unexpected(const char* wanted) const;
  Piece counted(Piece piece);
  Piece expression(int least);
  std::vector<Piece> bracketed();
  std::vector<Piece> bracketed(std::size_t count, const std::string& owner);
  Piece operand(int least);
  Piece variable(const std::string& name, const Place& place);
  Piece conditional();
  Piece expand(const std::string& name, const Place& place);
  Piece body_of(const std::string& name, const Formula& body, std::map<std::string, Piece> bound,
                const Place& place);
  Piece look_up(const std::string& name, const Place& place);
  Piece draw(const std::string& name, const Place& place);
  Piece call(const std::string& name, const Place& place);

  void expect(const char* symbol);
  Piece known_value(const std::string& name, const Place& place);
  int known_integer(const char* role);
  [[nodiscard]] Piece sum_index(const Place& place) const;
  std::string skip_bracketed();
  std::string terms(const Lexer& body, int first, int last);
  Piece sum(const Place& place);
  std::string shifted_name(const std::string& function, const Place& place);
  Piece shift(const Place& place);
  Piece delay(const std::string& function, const Place& place);

  XppTranslator& owner_;
  std::string text_;
  Lexer lexer_;
  std::map<std::string, Piece> arguments_;
  std::set<std::string>& used_;
  int depth_;
};

}  // namespace lyapscan
