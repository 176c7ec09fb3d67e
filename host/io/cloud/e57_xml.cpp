#include "host/io/cloud/e57_xml.h"

#include <fmt/core.h>

#include "host/base/text.h"

namespace vestige::io {

double number_in(const pugi::xml_attribute& attribute, double absent) {
  return parse_number(trim(attribute.value())).value_or(absent);
}

double value_of(const pugi::xml_node& node) {
  const std::string_view text = trim(node.child_value(), " \t\r\n");
  return (text.empty() ? 0 : parse_number(text).value_or(NAN)) * number_in(node.attribute("scale"), 1) +
         number_in(node.attribute("offset"), 0);
}

std::optional<Pose> e57_pose(const Path& file, const pugi::xml_node& node) {
  if (node.empty()) return std::nullopt;
  const auto vector_in = [](const pugi::xml_node& parent) {
    return Vector3(value_of(parent.child("x")), value_of(parent.child("y")), value_of(parent.child("z")));
  };
  Eigen::Quaterniond rotation;
  rotation.w() = value_of(node.child("rotation").child("w"));
  rotation.vec() = vector_in(node.child("rotation"));
  if (rotation.norm() == 0) rotation.setIdentity();
  Pose pose = Eigen::Translation3d(vector_in(node.child("translation"))) * rotation.normalized();
  if (!(pose.matrix().array().abs() < 1e9).all()) fail(file, "has a pose that is not made of numbers; export it again");
  return pose;
}

pugi::xml_node add_node(pugi::xml_node parent, const std::string& name, const char* type) {
  pugi::xml_node node = parent.append_child(name.c_str());
  node.append_attribute("type") = type;
  if (std::string_view(type) == "Vector") node.append_attribute("allowHeterogeneousChildren") = 1;
  return node;
}

void add_string(pugi::xml_node parent, const char* name, std::string_view text) {
  add_node(parent, name, "String").append_child(pugi::node_cdata).set_value(printable(text).c_str());
}

void add_numbers(pugi::xml_node parent, const char* type, const std::vector<std::pair<std::string, double>>& numbers) {
  for (const auto& [name, value] : numbers)
    add_node(parent, name, type).text() =
        (std::string_view(type) == "Integer" ? fmt::format("{:.0f}", value) : fmt::format("{}", value)).c_str();
}

void add_pose(pugi::xml_node parent, const Pose& pose) {
  const Eigen::Quaterniond q(pose.linear());
  const Vector3 t = pose.translation();
  const pugi::xml_node node = add_node(parent, "pose", "Structure");
  add_numbers(add_node(node, "rotation", "Structure"), "Float",
              {{"w", q.w()}, {"x", q.x()}, {"y", q.y()}, {"z", q.z()}});
  add_numbers(add_node(node, "translation", "Structure"), "Float", {{"x", t.x()}, {"y", t.y()}, {"z", t.z()}});
}

pugi::xpath_node_set blobs_in(const pugi::xml_node& node) {
  pugi::xpath_node_set blobs = node.select_nodes("descendant-or-self::*[@type='Blob']");
  blobs.sort();
  return blobs;
}

}  // namespace vestige::io
