#include "study/decode.hpp"

#include <iconv.h>

#include <array>
#include <cstdint>
#include <optional>

#include "base/errors.hpp"
#include "base/text.hpp"

namespace lyapscan {
namespace {

std::optional<std::string> recode(std::string_view bytes, const char* encoding) {
  iconv_t converter = ::iconv_open("UTF-8", encoding);
  if (reinterpret_cast<std::intptr_t>(converter) == -1) return std::nullopt;
  std::string input(bytes);
  std::string output(3 * bytes.size(), '\0');
  char* from = input.data();
  char* to = output.data();
  std::size_t from_left = input.size();
  std::size_t to_left = output.size();
  const auto status = ::iconv(converter, &from, &from_left, &to, &to_left);
  ::iconv_close(converter);
  if (status == static_cast<std::size_t>(-1)) return std::nullopt;
  output.resize(output.size() - to_left);
  return output;
}

const char* wide_encoding(std::string_view bytes) {
  using namespace std::string_view_literals;
  if (bytes.starts_with("\xff\xfe\0\0"sv)) return "UTF-32LE";
  if (bytes.starts_with("\0\0\xfe\xff"sv)) return "UTF-32BE";
  if (bytes.starts_with("\xff\xfe")) return "UTF-16LE";
  if (bytes.starts_with("\xfe\xff")) return "UTF-16BE";
  // A study starts with an ASCII character, whose other byte is zero in UTF-16.
  if (bytes.size() >= 2 && bytes[1] == '\0') return "UTF-16LE";
  if (bytes.size() >= 2 && bytes[0] == '\0') return "UTF-16BE";
  return nullptr;
}

}  // namespace

std::string decode_text(std::string_view bytes, const std::string& source) {
  const char* wide = wide_encoding(bytes);
  auto text = recode(bytes, wide != nullptr ? wide : "UTF-8");
  if (!text && wide == nullptr) text = recode(bytes, "WINDOWS-1252");
  if (!text || text->find('\0') != std::string::npos) {
    reject("{} is not a text file; save the study as plain text in UTF-8", source);
  }

  constexpr std::string_view kMark = "\xef\xbb\xbf";
  constexpr char kDosEndOfFile = '\x1a';
  std::string_view rest = *text;
  while (rest.starts_with(kMark)) rest.remove_prefix(kMark.size());
  if (rest.ends_with(kDosEndOfFile)) rest.remove_suffix(1);
  std::string clean;
  for (std::size_t i = 0; i < rest.size(); ++i) {
    if (!rest.substr(i).starts_with("\r\n")) clean += rest[i] == '\r' ? '\n' : rest[i];
  }
  return clean;
}

char32_t plain_character(char32_t c) {
  constexpr std::array<std::pair<std::u32string_view, char32_t>, 8> kLookAlikes = {{
      {U"\u2212\u2010\u2011\u2012\u2013", '-'},
      {U"\u00d7\u00b7\u22c5\u2217\u2219", '*'},
      {U"\u00f7\u2044\u2215", '/'},
      {U"\u00a0\u2002\u2003\u2005\u2006\u2007\u2009\u200a\u200b\u202f\u3000\ufeff", ' '},
      {U"\u201c\u201d\u201e", '"'},
      {U"\u2018\u2019", '\''},
      {U"\u00b5", U'\u03bc'},  // micro sign: mu
      {U"\u2206", U'\u0394'},  // increment: Delta
  }};
  if (c < 0x80) return c;  // a table of points has millions of these
  for (const auto& [fancy, plain] : kLookAlikes) {
    if (fancy.find(c) != std::u32string_view::npos) return plain;
  }
  return c;
}

std::string plain_text(std::string_view text) {
  std::string plain;
  for (std::size_t position = 0; position < text.size();) {
    plain += to_utf8(plain_character(next_code_point(text, position)));
  }
  return plain;
}

}  // namespace lyapscan
