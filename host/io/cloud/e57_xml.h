// The typed elements of an E57 file's XML.
#pragma once

#include <optional>
#include <pugixml.hpp>

#include "host/base/file.h"
#include "vestige/geometry.h"

namespace vestige::io {

double number_in(const pugi::xml_attribute& attribute, double absent);

/// An empty element means 0.
double value_of(const pugi::xml_node& node);

/// Nothing for an absent node. Throws InputError.
std::optional<Pose> e57_pose(const Path& file, const pugi::xml_node& node);

pugi::xml_node add_node(pugi::xml_node parent, const std::string& name, const char* type);
void add_string(pugi::xml_node parent, const char* name, std::string_view text);
void add_numbers(pugi::xml_node parent, const char* type, const std::vector<std::pair<std::string, double>>& numbers);
void add_pose(pugi::xml_node parent, const Pose& pose);

/// In the order of the document.
pugi::xpath_node_set blobs_in(const pugi::xml_node& node);

}  // namespace vestige::io
