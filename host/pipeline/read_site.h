// The one reader of a site's files.
#pragma once

#include "host/base/file.h"
#include "host/base/job.h"
#include "vestige/site.h"

namespace vestige::pipeline {

/// Throws InputError for a site without files, or with a map or a mesh among others.
SiteKind kind_of(const SiteSource& source);

struct StoredSite {
  Site site;
  std::vector<Path> files;  ///< All that it was read from.
};

/// Throws InputError.
StoredSite read_site_as(SiteKind kind, const SiteSource& source, const Job& job, bool finds_free_space = true);

inline StoredSite read_site(const SiteSource& source, const Job& job, bool finds_free_space = true) {
  return read_site_as(kind_of(source), source, job, finds_free_space);
}

}  // namespace vestige::pipeline
