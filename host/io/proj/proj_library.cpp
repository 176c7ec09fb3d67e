#include <fmt/core.h>
#include <proj_experimental.h>

#include <algorithm>

#include "host/io/proj/proj_objects.h"
#include "vestige/error.h"

namespace vestige::io {
namespace {

using Kind = Crs::Kind;

Kind kind_of(PJ_TYPE type) {
  if (type == PJ_TYPE_GEOGRAPHIC_2D_CRS || type == PJ_TYPE_GEOGRAPHIC_3D_CRS) return Kind::geographic;
  if (type == PJ_TYPE_GEOCENTRIC_CRS) return Kind::geocentric;
  if (type == PJ_TYPE_PROJECTED_CRS) return Kind::projected;
  return type == PJ_TYPE_ENGINEERING_CRS ? Kind::local : Kind::unknown;
}

Crs facts_of(const Proj& proj, const ProjObject& crs) {
  const ProjObject horizontal = proj.horizontal_of(crs);
  const ProjObject vertical = proj.vertical_of(crs);
  const Kind kind = kind_of(type_of(proj.unbound(horizontal)));
  const ProjUnit unit = proj.unit_of(horizontal);
  // Heights without a unit of their own have that of the map.
  const ProjUnit height = vertical ? proj.unit_of(vertical)
                                   : (proj.axes_of(horizontal) == 3 ? proj.unit_of(horizontal, 2)
                                                                    : (kind == Kind::geographic ? ProjUnit() : unit));
  if (kind == Kind::unknown || !std::isnormal(unit.size) || !std::isnormal(height.size) || unit.size < 0 ||
      height.size < 0)
    return {};
  std::string code = kind == Kind::local ? "" : proj.code_of(horizontal);
  if (const std::string of_heights = vertical && !code.empty() ? proj.code_of(vertical) : ""; !of_heights.empty())
    code += "+" + of_heights.substr(of_heights.find(':') + 1);
  return {kind,
          name_of(crs) + (code.empty() ? "" : " (" + code + ")"),
          proj.wkt_of(crs),
          unit.name,
          height.name,
          unit.size,
          height.size};
}

/// A vertical system that only says in which unit the heights are has no datum.
bool has_height_datum(const Proj& proj, const ProjObject& crs) {
  const ProjObject vertical = proj.vertical_of(crs);
  return vertical ? !name_of(vertical).starts_with("unknown") : proj.axes_of(crs) == 3;
}

bool are_equivalent(const Proj& proj, const ProjObject& a, const ProjObject& b) {
  const auto easting_first = [&](const ProjObject& crs) {
    const ProjObject normal = Proj::own(proj_normalize_for_visualization(proj.context(), proj.unbound(crs).get()));
    return normal ? normal : proj.unbound(crs);
  };
  if (proj_is_equivalent_to_with_ctx(proj.context(), easting_first(a).get(), easting_first(b).get(),
                                     PJ_COMP_EQUIVALENT_EXCEPT_AXIS_ORDER_GEOGCRS) != 0)
    return true;
  const std::string code = proj.code_of(a);
  return !code.empty() && code == proj.code_of(b) && std::abs(proj.unit_of(a).size / proj.unit_of(b).size - 1) < 1e-8;
}

/// Longitude and latitude, in degrees. Not finite if the point is not on the globe.
Vector2 place_of(const Proj& proj, const ProjObject& crs, const Vector3& point) {
  const ProjObject globe = proj.parse("OGC:CRS84");
  ProjObject operation = Proj::own(
      proj_create_crs_to_crs_from_pj(proj.context(), proj.horizontal_of(crs).get(), globe.get(), nullptr, nullptr));
  if (operation) operation = Proj::own(proj_normalize_for_visualization(proj.context(), operation.get()));
  if (!operation) return Vector2::Constant(NAN);
  const PJ_COORD place = proj_trans(operation.get(), PJ_FWD, proj_coord(point.x(), point.y(), point.z(), HUGE_VAL));
  return std::abs(place.xy.y) <= 90 ? Vector2(std::remainder(place.xy.x, 360), place.xy.y) : Vector2::Constant(NAN);
}

/// Whether it lies more than a few degrees outside the area that the system is meant for.
bool is_far_outside(const Proj& proj, const ProjObject& crs, const Vector2& place_deg) {
  constexpr double kMarginDeg = 7;
  const ProjObject registered = proj.parse(proj.code_of(proj.horizontal_of(crs)));
  double west = 0, south = 0, east = 0, north = 0;
  if (!registered ||
      proj_get_area_of_use(proj.context(), registered.get(), &west, &south, &east, &north, nullptr) == 0 || west < -180)
    return false;
  const double width = east >= west ? east - west : east - west + 360;
  return std::abs(std::remainder(place_deg.x() - west - width / 2, 360)) > width / 2 + kMarginDeg ||
         place_deg.y() < south - kMarginDeg || place_deg.y() > north + kMarginDeg;
}

std::string missing_grid_of(const Proj& proj, const ProjObject& operation) {
  for (int i = 0; i < proj_coordoperation_get_grid_used_count(proj.context(), operation.get()); ++i) {
    const char* name = nullptr;
    int is_there = 0;
    proj_coordoperation_get_grid_used(proj.context(), operation.get(), i, &name, nullptr, nullptr, nullptr, nullptr,
                                      nullptr, &is_there);
    if (is_there == 0 && name != nullptr) return name;
  }
  return {};
}

/// The first of PROJ's ranking that can run here. `missing_grid` is what a better one would need.
ProjObject best_operation(const Proj& proj, const ProjObject& from, const ProjObject& to, const Vector2& place_deg,
                          std::string& missing_grid) {
  PJ_CONTEXT* context = proj.context();
  const std::unique_ptr<PJ_OPERATION_FACTORY_CONTEXT, void (*)(PJ_OPERATION_FACTORY_CONTEXT*)> factory(
      proj_create_operation_factory_context(context, nullptr), proj_operation_factory_context_destroy);
  proj_operation_factory_context_set_area_of_interest(context, factory.get(), place_deg.x() - 1e-6,
                                                      place_deg.y() - 1e-6, place_deg.x() + 1e-6, place_deg.y() + 1e-6);
  proj_operation_factory_context_set_spatial_criterion(context, factory.get(),
                                                       PROJ_SPATIAL_CRITERION_PARTIAL_INTERSECTION);
  proj_operation_factory_context_set_grid_availability_use(context, factory.get(), PROJ_GRID_AVAILABILITY_IGNORED);
  const std::unique_ptr<PJ_OBJ_LIST, void (*)(PJ_OBJ_LIST*)> operations(
      proj_create_operations(context, from.get(), to.get(), factory.get()), proj_list_destroy);
  for (int i = 0; operations && i < proj_list_get_count(operations.get()); ++i) {
    ProjObject operation = Proj::own(proj_list_get(context, operations.get(), i));
    if (proj_coordoperation_is_instantiable(context, operation.get()) != 0) return operation;
    if (missing_grid.empty()) missing_grid = missing_grid_of(proj, operation);
  }
  return nullptr;
}

class ProjLibrary final : public CrsLibrary {
 public:
  [[nodiscard]] Crs describe(const CoordinateSystem& system) const override {
    const Proj proj;
    const bool has_keys = !system.geotiff_records.empty();
    ProjObject crs = has_keys && system.prefers_keys ? proj.parse(system.geotiff_records) : nullptr;
    // Keys may give only a unit, where the text gives the projection.
    if (const ProjObject of_text =
            !crs || type_of(proj.horizontal_of(crs)) == PJ_TYPE_ENGINEERING_CRS ? proj.parse(system.wkt) : nullptr) {
      Crs facts = facts_of(proj, of_text);
      if (system.wkt.find('[') != std::string::npos) facts.wkt = system.wkt;
      return facts;
    }
    return facts_of(proj, !crs && has_keys ? proj.parse(system.geotiff_records) : crs);
  }

  [[nodiscard]] Crs in_metres(const Crs& crs, const Vector3& near) const override {
    if (crs.is_metric()) return crs;
    const Proj proj;
    const ProjObject whole = proj.parse(crs.wkt);
    ProjObject horizontal = proj.horizontal_of(whole);
    horizontal = crs.kind == Kind::geographic ? utm_zone(proj, horizontal, place_on(proj, crs, near))
                                              : proj.with_unit(horizontal, {});
    const ProjObject vertical = has_height_datum(proj, whole) ? proj.with_unit(proj.vertical_of(whole), {}) : nullptr;
    Crs metric = facts_of(proj, proj.compound(horizontal, vertical));
    if (metric.kind == Kind::unknown || !metric.is_metric())
      throw InputError(crs.name + " has no form in metres; give `crs`");
    return metric;
  }

  [[nodiscard]] bool are_same(const Crs& a, const Crs& b) const override {
    if (a.wkt == b.wkt) return true;
    const Proj proj;
    const ProjObject one = proj.parse(a.wkt), other = proj.parse(b.wkt);
    if (!one || !other || std::abs(a.height_unit_m / b.height_unit_m - 1) > 1e-8 ||
        !are_equivalent(proj, proj.horizontal_of(one), proj.horizontal_of(other)))
      return false;
    return !has_height_datum(proj, one) || !has_height_datum(proj, other) || !proj.vertical_of(one) ||
           !proj.vertical_of(other) || are_equivalent(proj, proj.vertical_of(one), proj.vertical_of(other));
  }

  [[nodiscard]] CrsTransformation between(const Crs& from, const Crs& to, const Vector3& near) const override {
    const Proj proj;
    const Vector2 place_deg = place_on(proj, from, near);
    ProjObject source = proj.parse(from.wkt), target = proj.parse(to.wkt);
    CrsTransformation result;
    for (const auto& [crs, facts] : {std::pair(source, &from), std::pair(target, &to)}) {
      if (is_far_outside(proj, crs, place_deg))
        result.doubts.push_back(fmt::format("it lies at {:.1f} east and {:.1f} north, far outside the area of {}",
                                            place_deg.x(), place_deg.y(), facts->name));
    }
    choose_heights(proj, from, to, source, target, result);
    std::string missing_grid;
    const ProjObject operation =
        source && target ? best_operation(proj, source, target, place_deg, missing_grid) : nullptr;
    const ProjObject normal =
        operation ? Proj::own(proj_normalize_for_visualization(proj.context(), operation.get())) : nullptr;
    const char* pipeline = normal ? proj_as_proj_string(proj.context(), normal.get(), PJ_PROJ_5, nullptr) : nullptr;
    if (pipeline == nullptr) throw InputError(fmt::format("PROJ knows no way from {} to {}", from.name, to.name));
    result.pipeline = pipeline;
    const double accuracy_m = proj_coordoperation_get_accuracy(proj.context(), operation.get());
    const std::string remedy =
        missing_grid.empty() ? "" : fmt::format("; a better one needs PROJ's grid {}", missing_grid);
    if (proj_coordoperation_has_ballpark_transformation(proj.context(), operation.get()) != 0) {
      result.doubts.push_back(
          "PROJ has no transformation between the two datums here and takes them for one, which may be tens of metres "
          "off" +
          remedy);
    } else if (accuracy_m > 0.02 || !remedy.empty()) {
      result.doubts.push_back((accuracy_m > 0 ? fmt::format("the change of datum is accurate to {:g} m", accuracy_m)
                                              : "the change of datum is of unknown accuracy") +
                              remedy);
    }
    return result;
  }

  void apply(const CrsTransformation& transformation, std::span<Vector3> points) const override {
    const Proj proj;
    const ProjObject operation = Proj::own(proj_create(proj.context(), transformation.pipeline.c_str()));
    if (!operation) throw InputError("PROJ cannot run " + transformation.pipeline);
    for (Vector3& point : points) {
      const double height = point.z() * transformation.height_gain_before;
      const PJ_COORD moved = proj_trans(operation.get(), PJ_FWD, proj_coord(point.x(), point.y(), height, HUGE_VAL));
      point = {moved.xyz.x, moved.xyz.y,
               (transformation.changes_heights ? moved.xyz.z : height) * transformation.height_gain_after};
    }
  }

 private:
  static Vector2 place_on(const Proj& proj, const Crs& crs, const Vector3& point) {
    const ProjObject object = proj.parse(crs.wkt);
    const bool is_deep = crs.kind == Kind::geocentric && point.norm() < 6e6;
    Vector2 place_deg =
        object && crs.kind != Kind::local && !is_deep ? place_of(proj, object, point) : Vector2::Constant(NAN);
    if (!place_deg.allFinite()) {
      throw InputError(fmt::format("({:.3f}, {:.3f}) in {} is no place on Earth; give the true system as `source_crs`",
                                   point.x(), point.y(), crs.name));
    }
    return place_deg;
  }

  static ProjObject utm_zone(const Proj& proj, const ProjObject& geographic, const Vector2& place_deg) {
    const int zone = std::clamp(static_cast<int>((place_deg.x() + 180) / 6) + 1, 1, 60);
    const bool is_north = place_deg.y() >= 0;
    const ProjObject flat = Proj::own(proj_crs_demote_to_2D(proj.context(), nullptr, proj.unbound(geographic).get()));
    const ProjObject conversion = Proj::own(proj_create_conversion_utm(proj.context(), zone, is_north ? 1 : 0));
    const ProjObject axes =
        Proj::own(proj_create_cartesian_2D_cs(proj.context(), PJ_CART2D_EASTING_NORTHING, nullptr, 0));
    const std::string name = fmt::format("{} / UTM zone {}{}", name_of(flat), zone, is_north ? 'N' : 'S');
    const ProjObject made =
        Proj::own(proj_create_projected_crs(proj.context(), name.c_str(), flat.get(), conversion.get(), axes.get()));
    const ProjObject registered = proj.parse(proj.code_of(made));
    return registered ? registered : made;
  }

  /// Heights change only between two datums. Otherwise they are kept, but for their unit.
  static void choose_heights(const Proj& proj, const Crs& from, const Crs& to, ProjObject& source, ProjObject& target,
                             CrsTransformation& result) {
    const bool knows_source = has_height_datum(proj, source), knows_target = has_height_datum(proj, target);
    const auto on_ellipsoid = [&](const ProjObject& crs) {
      return Proj::own(proj_crs_promote_to_3D(proj.context(), nullptr, proj.horizontal_of(crs).get()));
    };
    result.changes_heights =
        (knows_source && knows_target) || from.kind == Kind::geocentric || to.kind == Kind::geocentric;
    if (!knows_source && knows_target) {
      result.doubts.emplace_back(result.changes_heights
                                     ? "it names no height datum, so its heights are taken to be above the ellipsoid"
                                     : "it names no height datum, so its heights are kept as they are");
    }
    if (!result.changes_heights || !knows_source) {
      source = result.changes_heights ? on_ellipsoid(source) : proj.horizontal_of(source);
      result.height_gain_before = from.height_unit_m;
    }
    if (!result.changes_heights || !knows_target) {
      target = result.changes_heights ? on_ellipsoid(target) : proj.horizontal_of(target);
      result.height_gain_after = 1 / to.height_unit_m;
    }
  }
};

}  // namespace
}  // namespace vestige::io

const vestige::io::CrsLibrary* vestige_crs_library() {
  static const vestige::io::ProjLibrary library;
  return &library;
}
