#include "programs/mc_tables.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <nlohmann/json.hpp>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "base/console.hpp"
#include "formats/table.hpp"
#include "programs/summary.hpp"
#include "statistics/distribution.hpp"

namespace stvf {
namespace {

void write_samples(const Path& folder, const Quantities& quantities, const Tally& tally,
                   std::size_t level) {
  std::vector<std::string> names{"sample"};
  for (const Coupled path : paths_on(level)) {
    const std::string suffix = path == Coupled::fine ? "" : "_coarse";
    for (const std::string& name : quantities.names()) names.push_back(name + suffix);
    names.push_back("extinction_time" + suffix);
  }
  write_file(folder / (level == 0 ? "samples.csv" : fmt::format("samples_level{}.csv", level)),
             samples_csv(names, tally));
}

void write_series(const Settings& settings, const Quantities& quantities, const Levels& levels) {
  std::vector<std::string> names{"step", "t"};
  std::vector<std::string> measured = quantities.names();
  measured.emplace_back("survival");
  for (const std::string& name : measured) {
    names.insert(names.end(), {name + "_mean", name + "_stderr"});
  }
  Csv csv(names);
  for (int step = 0; step <= settings.model.steps && levels.used() > 0; ++step) {
    std::vector<double> row{double(step), settings.model.time(step)};
    for (std::size_t q = 0; q < measured.size(); ++q) {
      const Estimate estimate = levels.in_series(quantities.in_series(q, step));
      row.insert(row.end(), {estimate.mean, estimate.standard_error});
    }
    csv.add_row(row);
  }
  write_file(settings.output.folder / "series.csv", csv.text());
}

void write_increments(const Settings& settings, const Sampler& sampler) {
  const std::int64_t count = std::min<std::int64_t>(settings.output.paths, sampler.extent());
  if (count == 0 || settings.noise.space != NoiseSettings::Space::scalar) return;
  Csv csv({});
  for (std::int64_t k = 0; k < count; ++k) {
    csv.add_row(
        sampler.ensemble().randomness().sample(settings.sampling.first_sample + k).increments[0]);
  }
  create_directories(settings.output.folder / "paths");
  write_file(settings.output.folder / "paths" / "increments.csv", csv.text());
}

/// Adds quantiles and a histogram, from the samples that know the value.
void add_distribution(const Quantities& quantities, const Levels& levels, std::size_t index,
                      Json& entry) {
  const std::size_t used = levels.used();
  std::vector<Distribution::Atom> atoms;
  for (std::size_t l = 0; l < used; ++l) {
    const Tally& tally = levels[l].total();
    for (std::int64_t s = 0; s < tally.count(); ++s) {
      const double weight = 1 / double(tally.count());
      if (!std::isnan(tally.row(s)[index])) atoms.push_back({tally.row(s)[index], weight});
      const double coarse =
          l > 0 ? tally.row(s)[quantities.in_row(index, Coupled::coarse)] : unknown;
      if (!std::isnan(coarse)) atoms.push_back({coarse, -weight});
    }
  }
  if (atoms.empty()) return;
  const double samples = used > 1 ? double(levels[used - 1].total().count()) : double(atoms.size());
  const Distribution distribution(std::move(atoms));
  for (const double p : {0.025, 0.05, 0.25, 0.5, 0.75, 0.95, 0.975}) {
    entry["quantiles"][fmt::format("{}", p)] = distribution.quantile(p);
  }
  const auto [edges, probabilities] = distribution.histogram(samples);
  entry["histogram"] = {{"edges", edges}, {"probabilities", probabilities}};
}

Json final_values(const Quantities& quantities, const Levels& levels) {
  Json all;
  std::vector<std::vector<std::string>> table{
      {"at T", "mean", "std error", "95% within", "variance"}};
  const auto add = [&](const std::string& name, const Estimate& estimate) {
    all[name] = json_of(estimate);
    if (std::isnan(estimate.mean)) return;
    table.push_back({name, rounded(estimate.mean, 8), rounded(estimate.standard_error, 2),
                     rounded(estimate.half_width(), 2), rounded(estimate.variance, 4)});
  };
  const std::size_t count = quantities.names().size();
  for (std::size_t q = 0; q < count; ++q) {
    add(quantities.names()[q], levels.final_value(q));
    add_distribution(quantities, levels, q, all[quantities.names()[q]]);
  }
  if (table.size() > 1) say(aligned(table));

  if (const auto [time, share] = levels.where_known(quantities.extinction()); share > 0) {
    Json& entry = all["extinction_time"] = json_of(time);
    entry["fraction"] = share;
    add_distribution(quantities, levels, quantities.extinction(), entry);
    say(fmt::format("  {:.3g}% of the paths are extinct, on average at t = {:.4g}\n", 100 * share,
                    time.mean));
    if (levels[0].total().has_format_1_samples) {
      say("note: the samples of release 1.0.0 count a path as extinct even if it grew again, as "
          "from x0 = 0\n");
    }
  }
  return all;
}

/// The fine path of one level and the coarse path of the next are the same discretisation. Their
/// means differ by this many times three standard errors; above 1 is a sign of trouble.
double telescoping_check(const Quantities& quantities, const Levels& levels, std::size_t level) {
  if (level == 0) return unknown;
  const Estimate fine = levels[level - 1].total().estimate(column(quantities.target()));
  const Estimate coarse = levels[level].total().estimate(
      column(quantities.in_row(quantities.target(), Coupled::coarse)));
  return std::abs(fine.mean - coarse.mean) /
         (3 * std::hypot(fine.standard_error, coarse.standard_error));
}

/// Returns the estimated bias.
double add_level_diagnostics(const Quantities& quantities, const Levels& levels, Json& results) {
  std::vector<LevelState> states = levels.states(levels.covering({}));
  std::vector<std::vector<std::string>> table{{"level", "samples", "mean", "variance", "cost",
                                               "kurtosis", "check", "vertices", "steps",
                                               "epsilon"}};
  double work = 0;
  results["levels"] = Json::array();
  for (std::size_t l = 0; l < states.size(); ++l) {
    const Tally& tally = levels[l].total();
    const auto& [extent, difference, cost, in_space, in_time, resolves_data] = states[l];
    const Model& model = levels[l].ensemble()[0].model();
    const Estimate fine = tally.estimate(column(quantities.target()));
    const double kurtosis = tally.kurtosis(levels[l].experiment().target);
    const double check = telescoping_check(quantities, levels, l);
    work += cost * double(tally.count());
    results["levels"].push_back({{"samples", tally.count()},
                                 {"mean", difference.mean},
                                 {"variance", difference.variance},
                                 {"stderr", difference.standard_error},
                                 {"cost", cost},
                                 {"kurtosis", kurtosis},
                                 {"check", check},
                                 {"fine_mean", fine.mean},
                                 {"fine_variance", fine.variance},
                                 {"mesh", json_of(levels[l].ensemble()[0].space().facts())},
                                 {"layout", layout_of(levels[l])},
                                 {"steps", model.steps},
                                 {"epsilon", model.epsilon}});
    if (in_space) results["levels"].back()["mean_in_space"] = in_space->mean;
    if (in_time) results["levels"].back()["mean_in_time"] = in_time->mean;
    table.push_back({std::to_string(l), std::to_string(tally.count()), rounded(difference.mean, 5),
                     rounded(difference.variance, 3), rounded(cost, 3), rounded(kurtosis, 3),
                     rounded(check, 2),
                     std::to_string(levels[l].ensemble()[0].space().facts().vertices),
                     std::to_string(model.steps), rounded(model.epsilon, 3)});
  }
  if (states.empty()) return unknown;

  const LevelRates rates(states);
  const double bias = remaining_bias(states);
  const Estimate target = levels.final_value(quantities.target());
  const double saving = target.variance / std::pow(target.standard_error, 2) *
                        levels.path_cost(states.size() - 1) / work;
  results["multilevel"] = {{"alpha", rates.alpha},
                           {"beta", rates.beta},
                           {"gamma", rates.gamma},
                           {"bias", bias},
                           {"saving", saving}};
  say(fmt::format(
      "Changes of {} from level to level; the cost is cells times steps:\n{}"
      "  alpha = {}, beta = {}, gamma = {}; estimated bias {}\n"
      "  plain Monte Carlo on the last level would take {} times the work\n",
      quantities.names()[quantities.target()], aligned(table), rounded(rates.alpha, 3),
      rounded(rates.beta, 3), rounded(rates.gamma, 3), rounded(bias, 2), rounded(saving, 3)));
  return bias;
}

bool meets_tolerance(const SamplingSettings& sampling, double tolerance, double standard_error,
                     double bias, std::int64_t samples) {
  const double share = tolerance / (sampling.levels > 1 ? std::sqrt(2.0) : 1);
  if (std::hypot(standard_error, bias) <= tolerance) return true;
  if (!(standard_error <= share)) {
    say(fmt::format(
        "-mc_tol is NOT met: the standard error is {} with the {} samples that are allowed\n",
        rounded(standard_error, 2), samples));
  }
  if (std::isinf(bias)) {
    say("-mc_tol is NOT met: the levels allowed are too coarse for the data; raise -mc_levels and "
        "add -mc_resume\n");
  } else if (!(bias <= share)) {
    say(
        fmt::format("-mc_tol is NOT met: the bias at the last level allowed is about {}, above {}; "
                    "raise -mc_levels and add -mc_resume\n",
                    rounded(bias, 2), rounded(share, 2)));
  }
  return false;
}

}  // namespace

void write_tables(const Job& job, const Quantities& quantities, const Levels& levels,
                  bool is_complete) {
  const Settings& settings = job.settings();
  std::vector<const Sampler*> samplers;
  for (std::size_t l = 0; l < std::max<std::size_t>(levels.used(), 1); ++l) {
    samplers.push_back(&levels[l]);
    write_samples(settings.output.folder, quantities, levels[l].total(), l);
  }
  write_series(settings, quantities, levels);
  write_increments(settings, levels[0]);

  Json results{{"quantities", final_values(quantities, levels)}};
  const double bias =
      settings.sampling.levels > 1 ? add_level_diagnostics(quantities, levels, results) : 0;
  if (const std::optional<double> tolerance = settings.sampling.tolerance) {
    const double standard_error = levels.final_value(quantities.target()).standard_error;
    results["tolerance_met"] =
        is_complete &&
        meets_tolerance(settings.sampling, *tolerance, standard_error, bias, levels[0].extent());
  }
  write_summary(job, samplers, is_complete, results);
}

}  // namespace stvf
