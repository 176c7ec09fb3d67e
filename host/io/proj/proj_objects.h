// PROJ's objects, owned, and the steps that take a system apart and put it together.
#pragma once

#include <proj.h>

#include <memory>

#include "host/io/crs/crs.h"

namespace vestige::io {

/// Null where PROJ failed. Every function here passes that on.
using ProjObject = std::shared_ptr<PJ>;

struct ProjUnit {
  std::string name = "metre";
  double size = 1;  ///< In metres or radians.
};

/// It serves one thread, and must outlive its objects.
class Proj {
 public:
  Proj();

  [[nodiscard]] PJ_CONTEXT* context() const { return context_.get(); }
  static ProjObject own(PJ* object) { return object == nullptr ? nullptr : ProjObject(object, proj_destroy); }

  /// WKT, a code or a PROJ string. PROJ itself would also match any other text loosely against its names.
  [[nodiscard]] ProjObject parse(const std::string& definition) const;

  /// From the keys of a LAS file.
  [[nodiscard]] ProjObject parse(const std::map<std::uint16_t, std::string>& geotiff_records) const;

  /// In the older WKT, which LAS asks for, where that can hold it.
  [[nodiscard]] std::string wkt_of(const ProjObject& crs) const;

  /// Without a transformation to WGS 84 that is attached to it.
  [[nodiscard]] ProjObject unbound(const ProjObject& crs) const;

  /// Of a compound system. Any other is its own horizontal part, and has no vertical one.
  [[nodiscard]] ProjObject horizontal_of(const ProjObject& crs) const;
  [[nodiscard]] ProjObject vertical_of(const ProjObject& crs) const;
  [[nodiscard]] ProjObject compound(const ProjObject& horizontal, const ProjObject& vertical) const;

  /// Of a system that is not compound.
  [[nodiscard]] int axes_of(const ProjObject& crs) const;
  [[nodiscard]] ProjUnit unit_of(const ProjObject& crs, int axis = 0) const;
  [[nodiscard]] ProjObject with_unit(const ProjObject& crs, const ProjUnit& unit) const;

  /// As "EPSG:32632": its own, or that of the register's entry which it equals. Empty if there is none.
  [[nodiscard]] std::string code_of(const ProjObject& crs) const;

 private:
  std::unique_ptr<PJ_CONTEXT, PJ_CONTEXT* (*)(PJ_CONTEXT*)> context_;
};

inline std::string name_of(const ProjObject& object) {
  const char* name = object ? proj_get_name(object.get()) : nullptr;
  return name != nullptr ? name : "unknown";
}

inline PJ_TYPE type_of(const ProjObject& object) { return object ? proj_get_type(object.get()) : PJ_TYPE_UNKNOWN; }

}  // namespace vestige::io
