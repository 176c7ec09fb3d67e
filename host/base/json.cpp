#include "host/base/json.h"

#include <algorithm>

#include "host/base/option_names.h"

namespace vestige {
namespace {

void name_options_in(Json& json, bool is_message) {
  constexpr std::array<std::string_view, 7> kMessageKeys = {
      "warnings", "shortfalls", "refusal", "reason", "problem", "failures", "registration_failures"};
  if (json.is_string() && is_message) json = with_option_names(json.get_ref<const std::string&>());
  if (!json.is_structured()) return;
  for (auto item = json.begin(); item != json.end(); ++item)
    name_options_in(*item, json.is_array() ? is_message : std::ranges::count(kMessageKeys, item.key()) > 0);
}

}  // namespace

std::string text_of(Json json) {
  name_options_in(json, false);
  return json.dump(2, ' ', false, Json::error_handler_t::replace) + "\n";
}

}  // namespace vestige
