#include "host/base/text.h"

#include <iconv.h>
#include <utf8proc.h>

#include <algorithm>
#include <bitset>
#include <charconv>
#include <numeric>

namespace vestige {
namespace {

using namespace std::string_view_literals;

/// Stops at the first invalid byte, and returns whether there was none.
bool to_utf8(std::string_view bytes, const char* encoding, std::string& text) {
  if (encoding == "UTF-8"sv && std::reduce(bytes.begin(), bytes.end(), 0, std::bit_or<unsigned char>()) < 0x80) {
    text = bytes;
    return true;
  }
  iconv_t converter = iconv_open("UTF-8", encoding);
  if (reinterpret_cast<std::intptr_t>(converter) == -1) return false;
  text.clear();
  char* in = const_cast<char*>(bytes.data());
  std::size_t in_left = bytes.size();
  bool valid = true;
  while (valid && in_left > 0) {
    char piece[16384];
    char* out = piece;
    std::size_t out_left = sizeof piece;
    valid = iconv(converter, &in, &in_left, &out, &out_left) != static_cast<std::size_t>(-1) || errno == E2BIG;
    text.append(piece, out);
  }
  iconv_close(converter);
  return valid;
}

/// Without a mark, the zero byte of the first character, which is ASCII in all our formats, gives UTF-16 away.
const char* wide_encoding(std::string_view bytes) {
  if (bytes.starts_with("\xff\xfe\0\0"sv)) return "UTF-32LE";
  if (bytes.starts_with("\0\0\xfe\xff"sv)) return "UTF-32BE";
  if (bytes.starts_with("\xff\xfe") || (bytes.size() > 1 && bytes[0] != 0 && bytes[1] == 0)) return "UTF-16LE";
  if (bytes.starts_with("\xfe\xff") || (bytes.size() > 1 && bytes[0] == 0 && bytes[1] != 0)) return "UTF-16BE";
  return nullptr;
}

std::string as_utf8(std::string_view bytes) {
  std::string text;
  if (!to_utf8(bytes, "UTF-8", text) && !to_utf8(bytes, "WINDOWS-1252", text)) to_utf8(bytes, "ISO-8859-1", text);
  return text;
}

std::string normalized(std::string_view bytes, int options) {
  std::string text = as_utf8(bytes);
  utf8proc_uint8_t* mapped = nullptr;
  const utf8proc_ssize_t size = utf8proc_map(reinterpret_cast<const utf8proc_uint8_t*>(text.data()), std::ssize(text),
                                             &mapped, static_cast<utf8proc_option_t>(options | UTF8PROC_COMPOSE));
  if (size >= 0) text.assign(reinterpret_cast<const char*>(mapped), size);
  std::free(mapped);
  return text;
}

}  // namespace

std::string tidy(std::string_view text) {
  std::string tidied;
  tidied.reserve(text.size());
  for (std::size_t i = 0; i < text.size(); ++i) {
    const char* const first = text.data() + i;
    const char* const end = text.data() + text.size();
    const char* special =
        std::find_if(first, end, [](char c) { return c == '\r' || c == '\xef' || c == '\xc2' || c == '\x1a'; });
    tidied.append(first, special);
    if (special == end) break;
    const std::string_view rest = text.substr(i = special - text.data());
    if (rest[0] == '\r') {
      if (!rest.starts_with("\r\n") && !rest.starts_with("\r\r\n")) tidied += '\n';
    } else if (rest.starts_with("\xef\xbb\xbf")) {
      i += 2;
    } else if (rest.starts_with("\xc2\xa0")) {
      tidied += ' ';
      ++i;
    } else if (rest != "\x1a") {  // DOS's end-of-file mark.
      tidied += rest[0];
    }
  }
  return tidied;
}

std::string read_text(const Path& file, LegacyText legacy) {
  const MappedFile mapped(file);
  const char* wide = wide_encoding(mapped.bytes());
  std::string text;
  bool valid = to_utf8(mapped.bytes(), wide != nullptr ? wide : "UTF-8", text);
  if (!valid && wide == nullptr && legacy == LegacyText::as_windows_1252)
    valid = to_utf8(mapped.bytes(), "WINDOWS-1252", text);
  if (text.find('\0') != std::string::npos) fail(file, "is not a text file");
  text = tidy(text);
  if (!valid)
    fail(file, std::ranges::count(text, '\n') + 1, "has a character that is not Unicode; save the file as UTF-8");
  return text;
}

TextOrBinaryFile::TextOrBinaryFile(const Path& file) : mapped_(file) {
  const std::string_view start = mapped_.bytes().substr(0, 256);
  const std::string_view line_end = start.substr(std::min(start.find_first_of("\r\n"), start.size()));
  const bool bare_cr = line_end.starts_with('\r') && !line_end.starts_with("\r\n");
  if (wide_encoding(start) != nullptr || start.starts_with("\xef\xbb\xbf") || bare_cr) text_ = read_text(file);
}

std::optional<std::string_view> Lines::next() {
  if (rest_.empty()) return std::nullopt;
  return trim(next_untrimmed());
}

std::string_view Lines::next_untrimmed() {
  const std::string_view line = rest_.substr(0, rest_.find('\n'));
  rest_.remove_prefix(std::min(line.size() + 1, rest_.size()));
  ++number_;
  return line;
}

std::string_view trim(std::string_view text, std::string_view padding) {
  text.remove_prefix(std::min(text.find_first_not_of(padding), text.size()));
  return text.substr(0, text.find_last_not_of(padding) + 1);
}

std::vector<std::string_view> split(std::string_view line, std::string_view separators) {
  std::vector<std::string_view> fields;
  std::bitset<256> separates;
  for (const unsigned char separator : separators) separates[separator] = true;
  const auto is_separator = [&](unsigned char c) { return separates[c]; };
  for (const auto* end = line.begin(); end != line.end();) {
    const auto* first = std::find_if_not(end, line.end(), is_separator);
    end = std::find_if(first, line.end(), is_separator);
    if (first == end) break;
    if (fields.empty()) fields.reserve(8);
    fields.emplace_back(first, end);
  }
  return fields;
}

std::optional<double> parse_number(std::string_view field) {
  constexpr std::string_view kMinusSign = "\xe2\x88\x92";
  const auto whole = [](std::string_view text) -> std::optional<double> {
    double value = 0;
    const auto [end, error] = std::from_chars(text.begin(), text.end(), value);
    if (error != std::errc() || end != text.end()) return std::nullopt;
    return value;
  };
  if (const auto value = whole(field)) return value;
  std::string plain(field.starts_with('+') ? field.substr(1) : field);
  if (plain.starts_with(kMinusSign)) plain.replace(0, kMinusSign.size(), "-");
  std::ranges::replace(plain, ',', '.');
  return whole(plain);
}

std::optional<std::size_t> parse_count(std::string_view field) {
  std::size_t value = 0;
  const auto [end, error] = std::from_chars(field.begin(), field.end(), value);
  if (error != std::errc() || end != field.end()) return std::nullopt;
  return value;
}

bool is_one_of(std::string_view word, std::string_view words) {
  for (std::size_t at = words.find(word); !word.empty() && at != std::string_view::npos;
       at = words.find(word, at + 1)) {
    const std::size_t end = at + word.size();
    if ((at == 0 || words[at - 1] == ' ') && (end == words.size() || words[end] == ' '))
      return word.find(' ') == std::string_view::npos;
  }
  return false;
}

std::string lower_case(std::string_view text) {
  std::string lower(text);
  for (char& c : lower) c = c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c;
  return lower;
}

std::string name_key(std::string_view name) { return normalized(name, UTF8PROC_CASEFOLD); }

std::string unaccented(std::string_view text) {
  return normalized(text, UTF8PROC_CASEFOLD | UTF8PROC_STRIPMARK | UTF8PROC_COMPAT);
}

Path as_on_disk(const Path& folder, std::string typed) {
  std::error_code ignored;
  if (std::filesystem::exists(folder / typed, ignored)) return typed;
  std::ranges::replace(typed, '\\', '/');
  Path found;
  for (Path part : Path(typed)) {
    const Path parent = folder / found / ".";
    if (!std::filesystem::exists(parent / part, ignored)) {
      const std::string wanted = normalized(part.string(), 0);
      for (const auto& entry : std::filesystem::directory_iterator(parent, ignored)) {
        if (normalized(entry.path().filename().string(), 0) == wanted) part = entry.path().filename();
      }
    }
    found /= part;
  }
  return found;
}

std::string printable(std::string_view text) {
  std::string shown = as_utf8(text);
  std::ranges::replace_if(
      shown, [](unsigned char c) { return c < ' ' || c == 0x7f; }, ' ');
  return shown;
}

std::string in_quotes(std::string_view text) {
  constexpr std::size_t kLongest = 100;
  std::size_t length = std::min(text.size(), kLongest);
  while (length > 0 && length < text.size() && (text[length] & 0xc0) == 0x80) --length;  // Not within a character.
  return "'" + printable(text.substr(0, length)) + (length < text.size() ? "...'" : "'");
}

}  // namespace vestige
