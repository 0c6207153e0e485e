#include "study/pasted_power.hpp"

#include <array>
#include <cctype>
#include <regex>

#include "base/text.hpp"
#include "study/decode.hpp"

namespace lyapscan {
namespace {

constexpr std::u32string_view kSuperscripts = U"⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺";

// One ASCII character for each of the text's, so that a regular expression can tell them apart.
// A typographic times sign is #, a typographic minus ~, and a superscript ^. Those three
// characters themselves become ?, and letters outside ASCII become a.
char shape_of(char32_t c) {
  const char32_t plain = plain_character(c);
  if (kSuperscripts.find(c) != std::u32string_view::npos) return '^';
  if (plain != c && (plain == '*' || plain == '-')) return plain == '*' ? '#' : '~';
  if (c == '#' || c == '~' || c == '^') return '?';
  return plain < 0x80 ? static_cast<char>(plain) : 'a';
}

char plain_digit(char32_t c) {
  const std::size_t raised = kSuperscripts.find(c);
  return raised != std::u32string_view::npos ? "0123456789-+"[raised]
                                             : static_cast<char>(plain_character(c));
}

}  // namespace

void refuse_pasted_power(std::string_view text, const Place& place) {
  // Each has two groups: the number in front, and the exponent. The first two forms have a times
  // sign that the language lacks, and the last a minus sign or superscript that it lacks.
  static const std::array kForms = {
      std::regex(R"(([\d.]{1,30}) ?[#xX] ?10( ?[-~+] ?\d{1,3}|\^{1,4}|[1-9]\d?)(?![\w.]))"),
      std::regex(R"(([\d.]{1,30}) ?[xX] ?10\?\(?([-~+]?\d{1,3})\)?)"),
      std::regex(R"((?:([\d.]{1,30}) ?\* ?)?10(~\d{1,3}|\^{1,4})(?![\w.]))")};
  if (text.find("10") == std::string_view::npos) return;
  std::u32string written;
  std::string shapes;
  for (std::size_t position = 0; position < text.size();) {
    written += next_code_point(text, position);
    shapes += shape_of(written.back());
  }
  if (shapes.find_first_of("#~^xX") == std::string::npos) return;
  for (const std::regex& form : kForms) {
    for (std::sregex_iterator match(shapes.begin(), shapes.end(), form), end; match != end;
         ++match) {
      const char before = match->position() == 0 ? ' ' : shapes[match->position() - 1];
      if (std::isalnum(before) != 0 || before == '_' || before == '.') continue;
      std::string quoted, exponent;
      for (const char32_t c : written.substr(match->position(), match->length()))
        quoted += to_utf8(c);
      for (const char32_t c : written.substr(match->position(2), match->length(2)))
        exponent += plain_digit(c);
      std::erase(exponent, ' ');
      reject(place,
             "'{}' looks like a power of ten that was pasted from a document; write it as {}e{}. "
             "If it is a product or a difference, type it with * and -",
             quoted, match->length(1) > 0 ? match->str(1) : "1", exponent);
    }
  }
}

std::string plain_formula(std::string_view text, const Place& place) {
  refuse_pasted_power(text, place);
  return plain_text(text);
}

}  // namespace lyapscan
