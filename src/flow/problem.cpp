#include "flow/problem.hpp"

#include <utility>

#include "noise/increment_table.hpp"
#include "support/digest.hpp"
#include "support/error.hpp"
#include "support/text.hpp"

namespace stvf {
namespace {

MeshSettings mesh_for(const Settings& settings, const Datum& g, const Datum& x0) {
  for (const Datum* datum : {&g, &x0}) {
    if (settings.mesh.is_default && datum->is(DataSource::Kind::image)) {
      return pixel_mesh(datum->image(), settings.mesh);
    }
  }
  return settings.mesh;
}

}  // namespace

Problem::Problem(Settings given, const Comm& world)
    : settings(std::move(given)),
      g(settings.g, world),
      x0(settings.x0, world),
      domain(mesh_for(settings, g, x0), world) {
  if (settings.reference) reference.emplace(*settings.reference, world);
  for (const Datum* datum : {&g, reference ? &*reference : &g}) {
    if (!datum->random_variables().empty()) {
      refuse("{}: only -stvf_x0 may use the random variables u1..u4 and n1..n4", datum->subject());
    }
  }
  if (settings.noise.file.empty()) return;

  SamplingSettings& sampling = settings.sampling;
  const bool takes_all_rows = sampling.tolerance && !settings.options.given("mc_samples");
  world.on_root([&] {
    increments = concerning("-noise_file " + settings.noise.file.string(), [&] {
      return parse_increment_table(decode_text(read_file(settings.noise.file)),
                                   settings.model.steps,
                                   sampling.first_sample + (takes_all_rows ? 1 : sampling.samples));
    });
  });
  world.broadcast(increments);
  if (takes_all_rows) {
    sampling.samples = std::ssize(increments) / settings.model.steps - sampling.first_sample;
  }
}

std::vector<std::string> Problem::notes() const {
  std::vector<std::string> all = domain.notes();
  all.insert(all.end(), settings.options.notes().begin(), settings.options.notes().end());
  for (const Datum* datum : {&g, &x0, reference ? &*reference : nullptr}) {
    if (const std::string note = datum != nullptr ? datum->note(domain) : ""; !note.empty()) {
      all.push_back(note);
    }
  }
  return all;
}

std::map<std::string, std::string> Problem::identity() const {
  const Options& options = settings.options;
  std::map<std::string, std::string> values{{"program", name_of(options.program())}};
  for (const OptionSpec& spec : option_table()) {
    const std::string name(spec.name);
    if (spec.effect == Effect::problem || spec.effect == Effect::share) {
      values[name] = options.text(name);
    }
  }
  for (const char* looser_test : {"snes_rtol", "snes_atol"}) {
    values[looser_test] = options.text(looser_test);
  }

  const auto content = [](const std::string& digest) { return "a file with content " + digest; };
  if (!settings.mesh.file.empty()) values["mesh_file"] = content(domain.digest());
  if (!increments.empty()) {
    values["noise_file"] = content(digest_of(Packet().put(increments).bytes()));
  }
  for (const Datum* datum : {&g, &x0, reference ? &*reference : &g}) {
    if (!datum->digest().empty()) {
      values[datum->source().option.substr(1)] = content(datum->digest());
    }
  }
  return values;
}

}  // namespace stvf
