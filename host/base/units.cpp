#include "host/base/units.h"

#include <numbers>

#include "host/base/text.h"

namespace vestige {
namespace {

struct SpeltUnit {
  Unit unit;
  std::string_view spellings;  // Each without its spaces.
};

using enum Unit::Of;
constexpr SpeltUnit kUnits[] = {
    {{"m", length, 1}, "m"},
    {{"mm", length, 1e-3}, "mm"},
    {{"cm", length, 1e-2}, "cm"},
    {{"dm", length, 0.1}, "dm"},
    {{"km", length, 1e3}, "km"},
    {{"um", length, 1e-6}, "um μm micron microns"},
    {{"ft", length, 0.3048},
     "ft feet foot ift intft intlft intfeet intlfeet internationalfeet internationalfoot feetinternational ftintl fuss "
     "pied pieds pies piedi voet"},
    {{"us-ft", length, 1200.0 / 3937},
     "usft ftus sft usfeet usfoot footus feetus surveyfeet surveyfoot surveyft ussurveyfeet ussurveyfoot ussurveyft"},
    {{"in", length, 0.0254}, "in inch inches zoll pouce pouces pulgada pulgadas pollici"},
    {{"yd", length, 0.9144}, "yd yard yards"},
    {{"deg", angle, std::numbers::pi / 180}, "deg degree degrees ° grad degre degres grados gradi graus graden"},
    {{"gon", angle, std::numbers::pi / 200}, "gon"},
    {{"rad", angle, 1}, "rad radian radians"},
    {{"s", time, 1}, "s sec secs second seconds sek sekunden secondes segundos secondi"},
    {{"ms", time, 1e-3}, "ms msec millisecond milliseconds millisekunden"},
    {{"us", time, 1e-6}, "us μs usec microsecond microseconds mikrosekunden"},
    {{"ns", time, 1e-9}, "ns nsec nanosecond nanoseconds nanosekunden"},
    {{"min", time, 60}, "minute minutes minuten"}};

/// As "mm" for "millimetres".
std::string_view metric_symbol(std::string_view word) {
  constexpr std::pair<std::string_view, std::string_view> kPrefixes[] = {
      {"", "m"},      {"milli", "mm"}, {"mili", "mm"}, {"centi", "cm"}, {"zenti", "cm"}, {"centy", "cm"},
      {"deci", "dm"}, {"dezi", "dm"},  {"kilo", "km"}, {"chilo", "km"}, {"micro", "um"}, {"mikro", "um"}};
  for (const auto& [prefix, symbol] : kPrefixes) {
    if (word.starts_with(prefix) && is_one_of(word.substr(prefix.size()),
                                              "meter meters metern metre metres metro metros metri metr metry metrech "
                                              "metrach metru metrow metria"))
      return symbol;
  }
  return word;
}

}  // namespace

std::vector<std::string> words_of(std::string_view text) {
  std::string parted;
  for (std::size_t i = 0; i < text.size(); ++i) {
    const auto c = static_cast<unsigned char>(text[i]);
    const bool is_capital = c >= 'A' && c <= 'Z';
    if (is_capital && i > 0 && text[i - 1] >= 'a' && text[i - 1] <= 'z') parted += ' ';
    parted += is_capital || c >= 0x80 || (c >= 'a' && c <= 'z') || (c >= '0' && c <= '9') ? text[i] : ' ';
  }
  parted = unaccented(parted);
  const std::vector<std::string_view> words = split(parted);
  return {words.begin(), words.end()};
}

const Unit* find_unit(const std::vector<std::string>& words, std::size_t first, std::size_t end) {
  std::string joined;
  for (std::size_t i = first; i < end; ++i) joined += words[i];
  // Otherwise the axes in "m s" or "u s" would spell a unit.
  if (end - first > 1 && joined.size() < 4) return nullptr;
  for (const SpeltUnit& known : kUnits) {
    if (is_one_of(metric_symbol(joined), known.spellings)) return &known.unit;
  }
  return nullptr;
}

const Unit* find_unit(std::string_view text) {
  const std::vector<std::string> words = words_of(text);
  return find_unit(words, words.size() > 1 && is_one_of(words[0], "in en") ? 1 : 0, words.size());
}

}  // namespace vestige
