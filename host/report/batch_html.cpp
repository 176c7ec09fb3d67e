#include "host/report/batch_html.h"

#include <fmt/core.h>

#include <algorithm>

#include "host/base/text.h"
#include "host/report/html.h"
#include "vestige/version.h"

namespace vestige::report {
namespace {

std::string shown(std::string_view text) { return escape_html(printable(text)); }

std::string url_of(const Path& relative) {
  std::string url;
  for (const unsigned char c : relative.string()) {
    const bool is_plain = (c >= '-' && c <= '9') || (c >= 'A' && c <= 'Z') || (c >= 'a' && c <= 'z') || c == '_';
    url += is_plain ? std::string(1, static_cast<char>(c)) : fmt::format("%{:02X}", c);
  }
  return url;
}

/// Pages first, and few of the rest.
std::string links_to(std::vector<Path> outputs) {
  constexpr std::size_t kMostLinks = 6;
  std::ranges::stable_partition(outputs, [](const Path& path) { return extension_of(path) == ".html"; });
  std::string html;
  for (std::size_t i = 0; i < std::min(outputs.size(), kMostLinks); ++i) {
    html += fmt::format(R"(<a href="{}">{}</a> )", url_of(outputs[i]), shown(outputs[i].filename().string()));
  }
  return outputs.size() > kMostLinks ? html + fmt::format("and {} more", outputs.size() - kMostLinks) : html;
}

std::string row_of(const BatchRow& job) {
  std::string notes;
  for (const std::string& message : job.messages)
    notes += html_note(printable(message), message.starts_with("warning: ") ? "" : "problem");
  return fmt::format(
      R"(<tr><td>{0}<div class="faint">{1}</div>{2}</td><td><span class="tag {3}">{3}</span></td><td>{4}</td><td>{5}</td></tr>)",
      shown(job.name), shown(job.command), notes, job.status, links_to(job.outputs),
      job.seconds ? fmt::format("{:.1f}{}", *job.seconds, job.is_earlier ? ", earlier" : "") : "");
}

}  // namespace

std::string batch_page(const std::vector<BatchRow>& rows, const std::vector<std::string>& statuses) {
  std::string body = fmt::format(R"(<p class="faint">Vestige {}</p><dl class="facts">)", kVersion);
  for (const std::string& status : statuses) {
    const auto count = std::ranges::count(rows, status, &BatchRow::status);
    if (count > 0) body += html_fact("Jobs " + status, std::to_string(count));
  }
  body += R"(</dl><table class="jobs"><tr><th>Job</th><th>Status</th><th>Results</th><th>Seconds</th></tr>)";
  // Among hundreds, those that need a look come first.
  for (const bool is_done : {false, true}) {
    for (const BatchRow& row : rows) {
      if ((row.status == statuses.front()) == is_done) body += row_of(row);
    }
  }
  return titled_page("Batch", body + "</table>");
}

}  // namespace vestige::report
