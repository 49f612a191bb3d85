#include "programs/summary.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <exception>
#include <filesystem>
#include <nlohmann/json.hpp>
#include <string>
#include <vector>

#include "base/console.hpp"
#include "base/machine.hpp"
#include "base/text.hpp"
#include "config/help.hpp"
#include "programs/description.hpp"

namespace stvf {
namespace {

Json value_of(const std::string& name, const OptionSpec& spec, const Options& options) {
  if (options.text(name).empty()) return nullptr;
  if (spec.kind == ValueKind::flag) return options.flag(name);
  if (spec.kind == ValueKind::integer || name == "mc_batch") return options.integer(name);
  if (spec.kind == ValueKind::real) return options.real(name);
  return options.text(name);
}

Json options_of(const Options& options) {
  Json values;
  for (const OptionSpec& spec : option_table()) {
    if (!spec.serves(options.program())) continue;
    for (const std::string& name : options.names_for(spec)) {
      values[name] = value_of(name, spec, options);
    }
  }
  for (const auto& [name, value] : options.for_petsc()) values[name] = value;
  return values;
}

/// The memory, time and communication that one rank has used.
struct Usage {
  double peak_bytes = 0;
  double setup_cpu_seconds = 0;
  Traffic sampling;
  TimeSpent time;
};

Json usage_of(const std::vector<Usage>& ranks) {
  const auto spread = [&](auto value_of) {
    std::vector<double> values;
    values.reserve(ranks.size());
    for (const Usage& usage : ranks) values.push_back(double(value_of(usage)));
    std::sort(values.begin(), values.end());
    return Json{{"median", values[(values.size() - 1) / 2]}, {"max", values.back()}};
  };
  return {{"peak_bytes", spread([](const Usage& usage) { return usage.peak_bytes; })},
          {"setup_cpu_s", spread([](const Usage& usage) { return usage.setup_cpu_seconds; })},
          {"messages", spread([](const Usage& usage) { return usage.sampling.messages; })},
          {"reductions", spread([](const Usage& usage) { return usage.sampling.reductions; })}};
}

/// `ranks` has the time of each rank, of which each group shows that of its leader.
Json layout_of(const Scheduler& scheduler, const Sampler& sampler,
               const std::vector<TimeSpent>& ranks) {
  const Job& job = scheduler.job();
  const auto [group_size, lanes] = sampler.usage.layout;
  std::vector<double> busy;
  std::vector<double> idle;
  for (std::size_t rank = 0; rank < ranks.size(); rank += group_size) {
    busy.push_back(ranks[rank].solving);
    idle.push_back(ranks[rank].waiting);
  }
  const std::vector<std::int64_t>& samples = sampler.total().samples;
  return {{"ranks", ranks.size()},
          {"groups", busy.size()},
          {"group_size", group_size},
          {"batch", lanes},
          {"guides", sampler.is_guided(samples.empty() ? 0 : samples.back())},
          {"schedule", job.machine().is_dynamic && busy.size() > 1 ? "dynamic" : "static"},
          {"simd", name_of(lanes == 1 ? InstructionSet::baseline : job.instructions())},
          {"busy_s", busy},
          {"idle_s", idle}};
}

Json timing_of(const Scheduler& scheduler, const std::vector<TimeSpent>& ranks) {
  TimeSpent mean;
  for (const TimeSpent& rank : ranks) {
    mean.solving += rank.solving / double(ranks.size());
    mean.waiting += rank.waiting / double(ranks.size());
  }
  const double sampling = mean.solving + mean.waiting;
  const double total = elapsed_seconds();
  return {{"setup_s", scheduler.job().setup_seconds()},
          {"sampling_s", sampling},
          {"total_s", total},
          {"solving_s", mean.solving},
          {"waiting_s", mean.waiting},
          {"serial_s", total - sampling},
          {"resumed", scheduler.has_resumed()}};
}

void write_summary(const Scheduler& scheduler, std::span<const Sampler* const> samplers,
                   const Json& ending, const std::vector<Usage>& ranks) {
  const Job& job = scheduler.job();
  std::int64_t samples = 0;
  Iterations iterations;
  for (const Sampler* sampler : samplers) {
    samples += sampler->total().count();
    iterations += {sampler->total().newton_iterations, sampler->total().krylov_iterations};
  }
  std::vector<TimeSpent> times;
  times.reserve(ranks.size());
  for (const Usage& rank : ranks) times.push_back(rank.time);
  const Sampler& first = *samplers.front();
  const Options& options = job.settings().options;
  Json summary{{"format", 1},
               {"program", name_of(options.program())},
               {"status", nullptr},
               {"samples", samples}};
  summary.update(ending);
  summary["mesh"] = json_of(first.ensemble().spaces()[0].facts());
  summary["layout"] = layout_of(scheduler, first, times);
  summary["layout"]["usable_ranks"] =
      scheduler.usable_ranks() > 0 ? Json(scheduler.usable_ranks()) : Json();
  summary["solver"] = {{"newton_iterations", iterations.newton},
                       {"krylov_iterations", iterations.krylov},
                       {"linear", first.ensemble().solver_description()}};
  summary["timing"] = timing_of(scheduler, times);
  summary["memory"] = {{"predicted_bytes", std::llround(scheduler.memory().on_root)},
                       {"peak_bytes", std::llround(peak_memory())}};
  summary["ranks"] = usage_of(ranks);
  summary["options"] = options_of(options);
  summary["versions"] = versions();
  summary["revision"] = versions().at("revision");
  // Any report describes earlier results.
  std::filesystem::remove(job.settings().output.folder / "report.html");
  write_file(job.settings().output.folder / "summary.json",
             summary.dump(2, ' ', false, Json::error_handler_t::replace) + '\n');
  say(fmt::format("{} in {}; {} Newton and {} Krylov iterations\n", counted(samples, "sample"),
                  format_duration(elapsed_seconds()), iterations.newton, iterations.krylov));
}

}  // namespace

Json json_of(const MeshFacts& mesh) {
  return {{"dim", mesh.dim},           {"cells", mesh.cells},
          {"vertices", mesh.vertices}, {"boundary_vertices", mesh.boundary_vertices},
          {"measure", mesh.measure},   {"h_max", mesh.h_max},
          {"h_min", mesh.h_min}};
}

Json json_of(const Estimate& estimate) {
  return {{"mean", estimate.mean},
          {"variance", estimate.variance},
          {"stderr", estimate.standard_error},
          {"half_width_95", estimate.half_width()}};
}

ExitStatus conclude(Scheduler& scheduler, std::span<const Sampler* const> samplers,
                    bool is_complete, const std::function<Json()>& write_results) {
  const InStage stage(Stage::output);
  const Job& job = scheduler.job();
  const Comm& world = job.world();
  const Traffic of_sampling = traffic();
  scheduler.save();
  return_free_memory();
  Json ending{{"status", is_complete ? "complete" : "interrupted"}};
  const bool has_failed = world.any(scheduler.failure() != nullptr);
  if (!is_complete) ending["stopped_by"] = has_failed ? "failure" : "request";
  const Json results = write_results();
  if (world.is_root()) ending.update(results);
  for (std::size_t l = 0; l < samplers.size(); ++l) {
    const std::vector<TimeSpent> ranks = world.gather(std::vector{samplers[l]->usage.time});
    if (!ending.contains("levels") || l >= ending["levels"].size()) continue;
    ending["levels"][l]["layout"] = layout_of(scheduler, *samplers[l], ranks);
  }
  const std::vector<Usage> ranks = world.gather(
      std::vector{Usage{peak_memory(), job.setup_cpu_seconds(), of_sampling, scheduler.time()}});
  world.on_root([&] { write_summary(scheduler, samplers, ending, ranks); });

  world.together([&] {
    if (scheduler.failure()) std::rethrow_exception(scheduler.failure());
  });
  for (const std::string& name : job.unread_petsc_options()) {
    say(fmt::format("note: PETSc did not use -{}\n", name));
  }
  const std::string folder = std::filesystem::proximate(job.settings().output.folder);
  if (!is_complete) {
    say(fmt::format(
        "Stopped early. The work so far is in {}; run again with -mc_resume to go on.\n", folder));
    return ExitStatus::interrupted;
  }
  if (job.settings().sampling.tolerance && !scheduler.has_resumed()) {
    say(note_on_idle_ranks(scheduler));
  }
  say(fmt::format("Results are in {}\n", folder));
  return ExitStatus::finished;
}

}  // namespace stvf
