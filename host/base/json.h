// What the reports' JSON shares.
#pragma once

#include <nlohmann/json.hpp>

#include "vestige/geometry.h"

namespace vestige {

using Json = nlohmann::ordered_json;

/// File names need not be UTF-8, but JSON must. Messages get the program's names for options.
std::string text_of(Json json);

template <class Vector>
Json list_of(const Vector& vector) {
  return std::vector<double>(vector.begin(), vector.end());
}

inline Json rows_of(const Pose& pose) {
  Json rows = Json::array();
  for (int row = 0; row < 4; ++row) rows.push_back({pose(row, 0), pose(row, 1), pose(row, 2), pose(row, 3)});
  return rows;
}

template <class T, class Convert = std::identity>
Json or_null(const std::optional<T>& value, Convert convert = {}) {
  return value ? Json(convert(*value)) : Json();
}

inline Json or_null(const std::string& text) { return text.empty() ? Json() : Json(text); }

}  // namespace vestige
