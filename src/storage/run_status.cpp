#include "storage/run_status.hpp"

#include <filesystem>
#include <nlohmann/json.hpp>

namespace stvf {
namespace {

using Json = nlohmann::ordered_json;

std::optional<Json> finished_summary(const Path& folder) {
  if (!exists(folder / "summary.json")) return std::nullopt;
  Json summary = Json::parse(read_file(folder / "summary.json"), nullptr, false);
  if (!summary.is_object() || summary["status"] != "complete" || !summary["samples"].is_number()) {
    return std::nullopt;
  }
  return summary;
}

}  // namespace

std::optional<std::int64_t> finished_samples(const Path& folder) {
  const std::optional<Json> summary = finished_summary(folder);
  return summary ? std::optional(summary->at("samples").get<std::int64_t>()) : std::nullopt;
}

void mark_unfinished(const Path& folder) {
  std::optional<Json> summary = finished_summary(folder);
  if (!summary) return;
  (*summary)["status"] = "interrupted";
  if (summary->contains("tolerance_met")) (*summary)["tolerance_met"] = false;
  std::filesystem::remove(folder / "report.html");
  write_file(folder / "summary.json", summary->dump(2) + '\n');
}

}  // namespace stvf
