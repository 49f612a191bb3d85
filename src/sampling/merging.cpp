#include "sampling/merging.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstdint>
#include <optional>
#include <utility>
#include <vector>

#include "base/console.hpp"
#include "storage/run_status.hpp"

namespace stvf {

void merge_runs(Job& job, Sampler& sampler) {
  const std::vector<Path>& folders = job.settings().sampling.merge;
  const Experiment& experiment = sampler.experiment();
  StoredTally total(job.settings().sampling.replicas);
  job.world().on_root([&] {
    std::vector<std::int64_t> ends;  // Each folder's samples end at this index among all.
    for (const Path& folder : folders) {
      concerning("-mc_merge " + folder.string(), [&] {
        const std::optional<std::int64_t> finished = finished_samples(folder);
        const std::optional<StoredTally> piece =
            Checkpoints(folder, experiment.file_stem, Identity(job.problem(), experiment.plan),
                        experiment.shape.names)
                .load(Identity::Use::merge);
        // The counts are compared too, since a release that wrote format 1 kept the old summary if
        // it was killed while adding samples to a finished run.
        if (!finished || (piece && piece->count() != *finished)) {
          refuse("it is not a finished run; finish it with -mc_resume");
        }
        if (!piece) refuse("its checkpoint folder, which holds the samples, is gone");
        SampleStore::check_mesh_of(piece->stored_fields, sampler.solver());
        total.merge(*piece);
      });
      ends.push_back(total.count());
    }
    const std::vector<std::int64_t> as_read = total.samples;
    if (const std::int64_t twice = total.sort(); twice >= 0) {
      const auto last = as_read.rend() - std::find(as_read.rbegin(), as_read.rend(), twice);
      refuse(
          "-mc_merge {}: it overlaps with an earlier folder: both hold sample {}. Give each run "
          "its own samples with -mc_first_sample",
          folders[std::lower_bound(ends.begin(), ends.end(), last) - ends.begin()].string(), twice);
    }
  });
  const SamplingSettings& sampling = job.settings().sampling;
  if (sampling.has_sample_limit && sampling.samples != total.count()) {
    say(fmt::format("note: a merge draws no samples, so it has {}, whatever -mc_samples says\n",
                    total.count()));
  }
  if (!job.settings().dry_run) job.claim_folder();
  sampler.store().adopt(std::move(total));
}

}  // namespace stvf
