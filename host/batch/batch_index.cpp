#include "host/batch/batch_index.h"

#include <fmt/format.h>

#include <algorithm>

#include "host/base/json.h"
#include "host/base/outputs.h"
#include "host/base/text.h"
#include "host/batch/words.h"
#include "host/report/html.h"
#include "vestige/version.h"

namespace vestige::batch {
namespace {

constexpr std::array kStatuses = {Status::done, Status::partial, Status::failed, Status::unfinished};

std::vector<Outcome> outcomes_of(const Batch& batch) {
  std::vector<Outcome> outcomes(batch.jobs().size());
  for (std::size_t i = 0; i < outcomes.size(); ++i) outcomes[i] = batch.outcome_of(i);
  return outcomes;
}

std::string shown(std::string_view text) { return report::escape_html(printable(text)); }

std::string url_of(const Path& relative) {
  std::string url;
  for (const unsigned char c : relative.string()) {
    const bool is_plain = (c >= '-' && c <= '9') || (c >= 'A' && c <= 'Z') || (c >= 'a' && c <= 'z') || c == '_';
    url += is_plain ? std::string(1, static_cast<char>(c)) : fmt::format("%{:02X}", c);
  }
  return url;
}

/// Pages first, and few of the rest.
std::string links_to(std::vector<Path> outputs, const Path& from) {
  constexpr std::size_t kMostLinks = 6;
  std::ranges::stable_partition(outputs, [](const Path& path) { return extension_of(path) == ".html"; });
  std::string html;
  for (std::size_t i = 0; i < std::min(outputs.size(), kMostLinks); ++i) {
    const Path relative = outputs[i].lexically_normal().lexically_relative(from.lexically_normal());
    html += fmt::format(R"(<a href="{}">{}</a> )", url_of(relative), shown(outputs[i].filename().string()));
  }
  return outputs.size() > kMostLinks ? html + fmt::format("and {} more", outputs.size() - kMostLinks) : html;
}

std::string row_of(const Job& job, const Outcome& outcome, const Path& folder) {
  std::string notes;
  for (const std::string& message : outcome.messages)
    notes += report::html_note(printable(message), message.starts_with("warning: ") ? "" : "problem");
  return fmt::format(
      R"(<tr><td>{0}<div class="faint">{1}</div>{2}</td><td><span class="tag {3}">{3}</span></td><td>{4}</td><td>{5}</td></tr>)",
      shown(job.name), shown(join_words(job.words)), notes, name_of(outcome.status), links_to(outcome.outputs, folder),
      outcome.status == Status::unfinished
          ? ""
          : fmt::format("{:.1f}{}", outcome.seconds, outcome.is_skipped ? ", earlier" : ""));
}

std::string page_of(const Batch& batch, const std::vector<Outcome>& outcomes) {
  std::string body = fmt::format(R"(<h1>Batch</h1><p class="faint">Vestige {}</p><dl class="facts">)", kVersion);
  for (const Status status : kStatuses) {
    const auto count = std::ranges::count(outcomes, status, &Outcome::status);
    if (count > 0) body += report::html_fact(fmt::format("Jobs {}", name_of(status)), std::to_string(count));
  }
  body += R"(</dl><table class="jobs"><tr><th>Job</th><th>Status</th><th>Results</th><th>Seconds</th></tr>)";
  // Among hundreds, those that need a look come first.
  for (const bool is_done : {false, true}) {
    for (std::size_t i = 0; i < outcomes.size(); ++i) {
      if ((outcomes[i].status == Status::done) == is_done) body += row_of(batch.jobs()[i], outcomes[i], batch.folder());
    }
  }
  return report::html_page("Batch", body + "</table>", "");
}

BatchIndex index_of(const Batch& batch, const std::vector<Outcome>& outcomes) {
  BatchIndex index;
  const auto skipped = std::ranges::count(outcomes, true, &Outcome::is_skipped);
  Json all = {{"version", kVersion}, {"skipped", skipped}};
  for (const Status status : kStatuses) {
    const auto count = std::ranges::count(outcomes, status, &Outcome::status);
    all[name_of(status)] = count;
    if (count > 0) index.summary += fmt::format("{}{} {}", index.summary.empty() ? "" : ", ", count, name_of(status));
  }
  if (skipped > 0) index.summary += fmt::format("; {} skipped as up to date", skipped);
  for (std::size_t i = 0; i < outcomes.size(); ++i) {
    const Job& job = batch.jobs()[i];
    const Outcome& outcome = outcomes[i];
    const Json report = Json::parse(outcome.report_json, nullptr, false);
    std::vector<std::string> outputs(outcome.outputs.size());
    std::ranges::transform(outcome.outputs, outputs.begin(), [](const Path& path) { return path.lexically_normal(); });
    all["jobs"].push_back({{"name", job.name},
                           {"command", job.words},
                           {"status", name_of(outcome.status)},
                           {"skipped", outcome.is_skipped},
                           {"seconds", outcome.seconds},
                           {"outputs", outputs},
                           {"messages", outcome.messages},
                           {"report", report.is_object() ? report : Json()}});
    if (outcome.status == Status::done) continue;
    index.shortfalls.push_back(printable(fmt::format("job {} ({}): {}", in_quotes(job.name), name_of(outcome.status),
                                                     outcome.messages.empty() ? "" : outcome.messages.back())));
  }
  index.json = text_of(all);
  return index;
}

}  // namespace

BatchIndex index_of(const Batch& batch) { return index_of(batch, outcomes_of(batch)); }

BatchIndex write_index(const Batch& batch) {
  const std::vector<Outcome> outcomes = outcomes_of(batch);
  BatchIndex index = index_of(batch, outcomes);
  Outputs outputs({});
  const Path folder = outputs.add_folder(batch.folder(), {"index.html", "batch.json"});
  write_file(folder / "index.html", page_of(batch, outcomes));
  write_file(folder / "batch.json", index.json);
  outputs.commit();
  return index;
}

}  // namespace vestige::batch
