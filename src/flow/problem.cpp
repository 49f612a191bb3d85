#include "flow/problem.hpp"

#include <utility>

#include "base/error.hpp"
#include "base/text.hpp"
#include "flow/adaptation.hpp"
#include "formats/increment_table.hpp"

namespace stvf {

Problem::Problem(Settings given, const Comm& world)
    : settings(std::move(given)),
      g(settings.g, world),
      x0(settings.x0, world),
      domain(settings.mesh.is_default && picture() != nullptr
                 ? pixel_mesh(*picture(), settings.mesh)
                 : settings.mesh,
             world) {
  if (settings.reference) reference.emplace(*settings.reference, world);
  for (const Datum* datum : data()) {
    if (datum != &x0 && !datum->random_variables().empty()) {
      refuse("{}: only -stvf_x0 may use the random variables u1..u4 and n1..n4", datum->subject());
    }
  }
  adapt_mesh(*this, 0);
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

std::vector<const Datum*> Problem::data() const {
  std::vector all{&g, &x0};
  if (reference) all.push_back(&*reference);
  return all;
}

const Raster* Problem::picture() const {
  for (const Datum* datum : {&g, &x0}) {
    if (datum->is(DataSource::Kind::image)) return &datum->image();
  }
  return nullptr;
}

std::vector<std::string> Problem::notes() const {
  std::vector<std::string> all = domain.notes();
  all.insert(all.end(), settings.options.notes().begin(), settings.options.notes().end());
  for (const Datum* datum : data()) {
    if (const std::string note = datum->note(domain); !note.empty()) all.push_back(note);
  }
  if (const std::string note = adaptation_note(*this); !note.empty()) all.push_back(note);
  return all;
}

}  // namespace stvf
