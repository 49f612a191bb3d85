#include "programs/monte_carlo.hpp"

#include <fmt/format.h>

#include <cstddef>
#include <cstdint>
#include <vector>

#include "base/console.hpp"
#include "estimators/levels.hpp"
#include "programs/mc_fields.hpp"
#include "programs/mc_tables.hpp"
#include "programs/summary.hpp"

namespace stvf {
namespace {

/// Samples in rounds, until the allocation asks for no more. False if it was stopped.
bool sample(Job& job, Levels& levels) {
  const SamplingSettings& sampling = job.settings().sampling;
  std::vector<std::int64_t> counts = first_counts(sampling, levels.most());
  bool is_memory_full = false;
  for (std::vector<std::int64_t> done; counts != done;) {
    for (std::size_t l = 0; l < counts.size(); ++l) {
      if (!levels.open(l).complete(counts[l])) return false;
    }
    done = counts;
    if (job.world().is_root()) {
      if (!is_memory_full) {
        counts = next_counts(levels.states(done), sampling, levels.most());
        is_memory_full = levels.fit_memory(done, counts);
      }
      // A resumed run with a looser tolerance still completes what was begun.
      if (counts == done) counts = levels.covering(counts);
    }
    job.world().broadcast(counts);
    if (counts.size() > done.size() && !levels.open_next(done)) counts.resize(done.size());
  }
  if (is_memory_full) {
    say("note: no more samples fit the memory. They are saved; go on with -mc_resume on a larger "
        "node, "
        "or use -mc_sampler sobol or -mc_levels\n");
  }
  return true;
}

}  // namespace

ExitStatus run_monte_carlo(const Options& options, const Comm& world) {
  Job job(options, world);
  const Settings& settings = job.settings();
  const Quantities quantities(job.problem());
  Levels levels(job, quantities);
  check_picture(job, levels.most() - 1);
  const bool is_merge = !settings.sampling.merge.empty();
  if (is_merge) levels.open(0).merge(settings.sampling.merge);
  say(description_of(job, levels[0]));
  if (settings.sampling.tolerance && levels.capacity() < settings.sampling.samples) {
    say(fmt::format("memory   holds up to {:.2g} samples; the run ends there, saved\n",
                    double(levels.capacity())));
  }
  if (settings.dry_run) return ExitStatus::finished;

  const bool is_complete = is_merge || sample(job, levels);

  const InStage stage(Stage::output);
  write_fields(job, quantities, levels);
  job.measure_usage();
  world.on_root([&] { write_tables(job, quantities, levels, is_complete); });
  return job.end(is_complete);
}

}  // namespace stvf
