#include "host/batch/batch_index.h"

#include <fmt/format.h>

#include <algorithm>

#include "host/base/json.h"
#include "host/base/outputs.h"
#include "host/base/text.h"
#include "host/batch/words.h"
#include "host/report/batch_html.h"
#include "vestige/version.h"

namespace vestige::batch {
namespace {

constexpr std::array kStatuses = {Status::done, Status::partial, Status::failed, Status::unfinished};

std::vector<Outcome> outcomes_of(const Batch& batch) {
  std::vector<Outcome> outcomes(batch.jobs().size());
  for (std::size_t i = 0; i < outcomes.size(); ++i) outcomes[i] = batch.outcome_of(i);
  return outcomes;
}

std::string page_of(const Batch& batch, const std::vector<Outcome>& outcomes) {
  std::vector<report::BatchRow> rows;
  for (std::size_t i = 0; i < outcomes.size(); ++i) {
    const Outcome& outcome = outcomes[i];
    rows.push_back({batch.jobs()[i].name, join_words(batch.jobs()[i].words), name_of(outcome.status), outcome.messages,
                    outcome.outputs,
                    outcome.status == Status::unfinished ? std::nullopt : std::optional(outcome.seconds),
                    outcome.is_skipped});
    for (Path& output : rows.back().outputs)
      output = output.lexically_normal().lexically_relative(batch.folder().lexically_normal());
  }
  std::vector<std::string> statuses(kStatuses.size());
  std::ranges::transform(kStatuses, statuses.begin(), [](Status status) { return name_of(status); });
  return report::batch_page(rows, statuses);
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
