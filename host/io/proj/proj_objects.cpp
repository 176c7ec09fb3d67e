#include "host/io/proj/proj_objects.h"

#include <proj_experimental.h>

#include <algorithm>

namespace vestige::io {

Proj::Proj() : context_(proj_context_create(), proj_context_destroy) {
  proj_log_func(context(), nullptr, [](void* /*data*/, int /*level*/, const char* /*message*/) {});
}

ProjObject Proj::parse(const std::string& definition) const {
  constexpr std::size_t kLongest = 100'000;
  const auto has = [&](const char* part) { return definition.find(part) != std::string::npos; };
  const bool is_wkt = has("[") && !definition.starts_with('+');
  const bool is_code = has(":") && !has(" ") && !has("=");
  // These options would have PROJ open a file of the definition's choosing.
  const bool is_proj_string = definition.starts_with("+proj=") && !has("init=") && !has("/");
  if (definition.size() > kLongest || !(is_wkt || is_code || is_proj_string)) return nullptr;
  // Real files bend WKT's grammar.
  const char* lenient[] = {"STRICT=NO", nullptr};
  ProjObject crs =
      own(is_wkt ? proj_create_from_wkt(context(), definition.c_str(), lenient, nullptr, nullptr)
                 : proj_create(context(),
                               (is_proj_string && !has("type=crs") ? definition + " +type=crs" : definition).c_str()));
  return crs && proj_is_crs(crs.get()) != 0 ? crs : nullptr;
}

std::string Proj::wkt_of(const ProjObject& crs) const {
  const char* options[] = {"MULTILINE=NO", nullptr};
  for (const PJ_WKT_TYPE version : {PJ_WKT1_GDAL, PJ_WKT2_2019}) {
    if (const char* wkt = crs ? proj_as_wkt(context(), crs.get(), version, options) : nullptr) return wkt;
  }
  return {};
}

ProjObject Proj::unbound(const ProjObject& crs) const {
  return type_of(crs) == PJ_TYPE_BOUND_CRS ? own(proj_get_source_crs(context(), crs.get())) : crs;
}

ProjObject Proj::horizontal_of(const ProjObject& crs) const {
  const ProjObject plain = unbound(crs);
  return type_of(plain) == PJ_TYPE_COMPOUND_CRS ? own(proj_crs_get_sub_crs(context(), plain.get(), 0)) : crs;
}

ProjObject Proj::vertical_of(const ProjObject& crs) const {
  const ProjObject plain = unbound(crs);
  return type_of(plain) == PJ_TYPE_COMPOUND_CRS ? unbound(own(proj_crs_get_sub_crs(context(), plain.get(), 1)))
                                                : nullptr;
}

ProjObject Proj::compound(const ProjObject& horizontal, const ProjObject& vertical) const {
  if (!horizontal || !vertical) return horizontal;
  const std::string name = name_of(horizontal) + " + " + name_of(vertical);
  const ProjObject both = own(proj_create_compound_crs(context(), name.c_str(), horizontal.get(), vertical.get()));
  return both ? both : horizontal;
}

int Proj::axes_of(const ProjObject& crs) const {
  const ProjObject axes = crs ? own(proj_crs_get_coordinate_system(context(), unbound(crs).get())) : nullptr;
  return axes ? proj_cs_get_axis_count(context(), axes.get()) : 0;
}

ProjUnit Proj::unit_of(const ProjObject& crs, int axis) const {
  const ProjObject axes = crs ? own(proj_crs_get_coordinate_system(context(), unbound(crs).get())) : nullptr;
  const char* name = nullptr;
  double size = 1;
  if (!axes || proj_cs_get_axis_info(context(), axes.get(), axis, nullptr, nullptr, nullptr, &size, &name, nullptr,
                                     nullptr) == 0)
    return {};
  return {name, size};
}

ProjObject Proj::with_unit(const ProjObject& crs, const ProjUnit& unit) const {
  // Definitions round the foot, but by less than the two kinds of it differ.
  if (!crs || std::abs(unit_of(crs).size / unit.size - 1) < 1e-8) return crs;
  const bool is_metre = unit.size == 1;
  const ProjObject altered =
      own(proj_crs_alter_cs_linear_unit(context(), unbound(crs).get(), unit.name.c_str(), unit.size,
                                        is_metre ? "EPSG" : nullptr, is_metre ? "9001" : nullptr));
  if (!altered) return nullptr;
  // Its old name would have other programs take it for the old system.
  std::string name = name_of(altered);
  name = name.substr(0, name.find(" (ft")) + " (" + unit.name + ")";
  return own(proj_alter_name(context(), altered.get(), name.c_str()));
}

std::string Proj::code_of(const ProjObject& crs) const {
  constexpr int kEqualButForName = 70;
  ProjObject named = unbound(crs);
  if (named && proj_get_id_code(named.get(), 0) == nullptr) {
    int* confidence = nullptr;
    PJ_OBJ_LIST* found = proj_identify(context(), named.get(), "EPSG", nullptr, &confidence);
    const bool is_found = found != nullptr && proj_list_get_count(found) > 0 && confidence[0] >= kEqualButForName &&
                          (proj_list_get_count(found) == 1 || confidence[1] < confidence[0]);
    named = is_found ? own(proj_list_get(context(), found, 0)) : nullptr;
    proj_int_list_destroy(confidence);
    proj_list_destroy(found);
  }
  if (!named || proj_get_id_code(named.get(), 0) == nullptr) return {};
  return std::string(proj_get_id_auth_name(named.get(), 0)) + ":" + proj_get_id_code(named.get(), 0);
}

}  // namespace vestige::io
