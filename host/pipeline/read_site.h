// The one reader of a site's files.
#pragma once

#include "host/base/file.h"
#include "host/base/job.h"
#include "host/pipeline/scan_set.h"
#include "vestige/site.h"

namespace vestige::pipeline {

/// Throws InputError for a site without files, or with a map or a mesh among others.
SiteKind kind_of(const SiteSource& source);

struct StoredSite {
  Site site;
  std::vector<Path> files;  ///< All that it was read from.
};

/// Throws InputError.
StoredSite read_site_as(SiteKind kind, const SiteSource& source, const Job& job);

inline StoredSite read_site(const SiteSource& source, const Job& job) {
  return read_site_as(kind_of(source), source, job);
}

/// The site keeps the scans, and reads them again when it is used.
Site site_of_scans(const std::shared_ptr<ScanSet>& scans, const ScanPoses& poses, const SiteOptions& options,
                   const Job& job);

/// What a plan says of its site, with other files in place of its own if there are any, and with the user's word added.
SiteSource site_for(const SiteSource& of_plan, const std::optional<SiteSource>& other, bool assumes_free, bool is_room);

}  // namespace vestige::pipeline
