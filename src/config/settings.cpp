#include "config/settings.hpp"

#include <algorithm>
#include <array>
#include <cstddef>
#include <initializer_list>
#include <string_view>
#include <utility>

#include "base/error.hpp"
#include "base/text.hpp"
#include "config/option_values.hpp"

namespace stvf {
namespace {

/// An option that would be ignored is refused.
void only_if(bool applies, const Options& options, std::initializer_list<const char*> names,
             std::string_view condition) {
  for (const char* name : names) {
    if (!applies && options.given(name)) refuse("-{} has no effect {}", name, condition);
  }
}

std::vector<double> corner(const Options& options, const std::string& name, std::size_t dim) {
  std::vector<double> point = options.numbers(name);
  if (point.size() == 1) point.resize(dim, point[0]);
  if (point.size() != dim) refuse("-{} has {} numbers for a {}D box", name, point.size(), dim);
  return point;
}

MeshSettings mesh_settings(const Options& options) {
  MeshSettings mesh;
  mesh.file = options.text("mesh_file");
  mesh.size = options.real_if_given("mesh_size");
  mesh.refinements = int(options.integer("mesh_refine"));
  mesh.is_adaptive = options.text("mesh_refinement") == "adaptive";
  only_if(is_geometry(mesh.file), options, {"mesh_size"}, "without a .geo file or a STEP file");
  only_if(mesh.file.empty(), options, {"mesh_box", "mesh_lower", "mesh_upper"}, "with -mesh_file");
  if (!mesh.file.empty()) return mesh;

  mesh.is_default =
      !options.given("mesh_box") && !options.given("mesh_lower") && !options.given("mesh_upper");
  for (const double cells : options.numbers("mesh_box")) mesh.box.push_back(int(cells));
  if (mesh.box.size() > 3) refuse("-mesh_box takes 1, 2 or 3 numbers, not {}", mesh.box.size());
  mesh.lower = corner(options, "mesh_lower", mesh.box.size());
  mesh.upper = corner(options, "mesh_upper", mesh.box.size());
  for (std::size_t axis = 0; axis < mesh.box.size(); ++axis) {
    if (mesh.lower[axis] >= mesh.upper[axis]) {
      refuse("-mesh_lower must be below -mesh_upper, but along {} they are {} and {}", "xyz"[axis],
             mesh.lower[axis], mesh.upper[axis]);
    }
  }
  return mesh;
}

DataSource data_source(const Options& options, const std::string& name) {
  using enum DataSource::Kind;
  DataSource source;
  source.option = "-" + name;
  source.text = options.text(name);
  source.noise = options.real_if_given(name + "_noise").value_or(0);
  if (source.text.starts_with('/')) {
    const std::size_t colon = field_suffix(source.text);
    source.file = source.text.substr(0, colon);
    source.text = colon == std::string::npos ? "" : source.text.substr(colon + 1);
    source.kind = colon == std::string::npos || extension_of(source.file) == ".vti" ? image : field;
  } else if (source.text == "g" && name != "stvf_g") {
    source.kind = same_as_g;
  }
  source.project = options.given("stvf_data") ? options.text("stvf_data") == "project"
                                              : source.kind == expression;
  return source;
}

Model model_of(const Options& options) {
  return {.lambda = options.real("stvf_lambda"),
          .epsilon = options.real("stvf_epsilon"),
          .delta = options.real("stvf_delta"),
          .final_time = options.real("stvf_final_time"),
          .steps = int(options.integer("stvf_steps")),
          .boundary = options.choice<Boundary>("stvf_bc"),
          .mass = options.choice<Mass>("stvf_mass"),
          .scheme = options.choice<Scheme>("stvf_scheme"),
          .tolerance = options.real("stvf_tol")};
}

NoiseSettings noise_settings(const Options& options) {
  using enum NoiseSettings::Space;
  NoiseSettings noise;
  noise.sigma = options.real("noise_sigma");
  noise.type = options.choice<NoiseSettings::Type>("noise_type");
  noise.space = options.choice<NoiseSettings::Space>("noise_space");
  noise.increments = options.choice<NoiseSettings::Increments>("noise_increments");
  if (noise.space != scalar) {
    noise.modes = noise.space == modes ? int(options.integer("noise_modes")) : 0;
  }
  noise.decay = options.real("noise_decay");
  noise.file = options.text("noise_file");
  only_if(noise.space == modes, options, {"noise_modes", "noise_decay"},
          "without -noise_space modes");
  only_if(noise.space == scalar, options, {"noise_file"},
          "unless -noise_space is scalar: it holds one Wiener process for each sample");
  only_if(noise.file.empty(), options, {"noise_increments"}, "with -noise_file");
  return noise;
}

int batch_of(const Options& options) {
  const int batch = int(options.integer("mc_batch"));
  for (const PetscOption& option : options.for_petsc()) {
    if (!needs_aij(option.name)) continue;
    if (batch > 1) refuse("-{} needs the 1-lane AIJ path, not -mc_batch {}", option.name, batch);
    return 1;
  }
  return batch;
}

SamplingSettings sampling_settings(const Options& options) {
  SamplingSettings sampling;
  const bool is_sobol = options.text("mc_sampler") == "sobol";
  only_if(is_sobol, options, {"mc_replicas"}, "without -mc_sampler sobol");
  only_if(!options.given("mc_merge"), options,
          {"mc_tol", "mc_resume", "mc_time_limit", "mc_stop_wait", "mc_first_sample"},
          "with -mc_merge");
  sampling.tolerance = options.real_if_given("mc_tol");
  sampling.samples = sampling.tolerance && !options.given("mc_samples")
                         ? std::int64_t(find_option("mc_samples")->range.highest)
                         : options.integer("mc_samples");
  sampling.first_sample = options.integer("mc_first_sample");
  sampling.seed = options.integer("mc_seed");
  sampling.group_size = int(options.integer("mc_group_size"));
  sampling.batch = batch_of(options);
  for (const PetscOption& option : options.for_petsc()) sampling.uses_aij |= needs_aij(option.name);
  sampling.dynamic_schedule = options.text("mc_schedule") == "dynamic";
  if (options.given("mc_simd")) sampling.instructions = options.choice<InstructionSet>("mc_simd");
  sampling.replicas = is_sobol ? int(options.integer("mc_replicas")) : 1;
  sampling.target = options.text("mc_target");
  sampling.levels = int(options.integer("mc_levels"));
  sampling.to_limit = options.flag("mc_limit");
  if (sampling.to_limit && !options.given("mc_levels")) {
    sampling.levels = int(find_option("mc_levels")->range.highest);
  }
  sampling.resume = options.flag("mc_resume");
  if (options.given("mc_merge")) {
    for (const auto& folder : split_folders(options.text("mc_merge"))) {
      sampling.merge.emplace_back(folder);
    }
  }
  sampling.checkpoint_interval = options.real("mc_checkpoint_interval");
  sampling.time_limit = options.real_if_given("mc_time_limit");
  sampling.stop_wait = options.real_if_given("mc_stop_wait");
  if (is_sobol && (sampling.first_sample + sampling.samples) / sampling.replicas >> 32 != 0) {
    refuse("-mc_first_sample: a replica of -mc_sampler sobol has only 2^32 points");
  }
  return sampling;
}

StudySettings study_settings(const Options& options) {
  using enum StudySettings::Axis;
  if (!options.given("study_axis")) {
    refuse("-study_axis is needed: one of {}", find_option("study_axis")->form);
  }
  StudySettings study;
  study.axis = options.choice<StudySettings::Axis>("study_axis");
  study.levels = int(options.integer("study_levels"));
  study.gap = int(options.integer("study_gap"));
  study.against_ball = options.text("study_reference") == "ball";
  only_if(study.against_ball || (study.axis != delta && study.axis != data), options, {"study_gap"},
          "on this axis, whose reference is the limit problem itself");
  return study;
}

OutputSettings output_settings(const Options& options) {
  OutputSettings output{.folder = options.text("output_dir"),
                        .overwrite = options.flag("output_overwrite"),
                        .snapshots = int(options.integer("output_snapshots")),
                        .paths = int(options.integer("output_paths")),
                        .probes = options.numbers("output_probes"),
                        .extinction = options.real("output_extinction"),
                        .threshold = options.real_if_given("output_threshold"),
                        .image = options.text("output_image")};
  if (output.snapshots > options.integer("stvf_steps")) {
    refuse("-output_snapshots {} is more than the {} of -stvf_steps", output.snapshots,
           counted(options.integer("stvf_steps"), "step"));
  }
  if (output.overwrite && options.flag("mc_resume")) {
    refuse("-mc_resume keeps the stored samples and -output_overwrite discards them: give one");
  }
  return output;
}

/// Levels and studies drive several discretisations with the same noise.
void check_coupling(const Settings& settings, const std::string& option, bool refines_time) {
  if (settings.noise.space == NoiseSettings::Space::nodal) {
    refuse("{} cannot couple -noise_space nodal: it is tied to one mesh and step, and has no limit",
           option);
  }
  if (refines_time && settings.noise.increments == NoiseSettings::Increments::rademacher) {
    refuse("{} cannot couple -noise_increments rademacher: two steps of a walk are not one",
           option);
  }
  if (refines_time && !settings.noise.file.empty()) {
    refuse("{} refines the time step, and -noise_file gives increments for one step only", option);
  }
}

void check_levels(const Settings& settings) {
  check_coupling(settings, settings.sampling.to_limit ? "-mc_limit" : "-mc_levels", true);
  const Options& options = settings.options;
  if (options.given("mc_merge")) {
    refuse("-mc_merge cannot combine multilevel runs, which choose their own samples");
  }
  if (!options.given("mc_tol") && !options.given("mc_levels")) {
    refuse("-mc_limit needs -mc_tol, or -mc_levels with -mc_samples");
  }
  if (!options.given("mc_tol") && !options.given("mc_samples")) {
    refuse("-mc_levels needs -mc_tol, or -mc_samples for a fixed number on every level");
  }
}

void check_study(const Settings& settings) {
  using enum StudySettings::Axis;
  const StudySettings& study = settings.study;
  const Model& model = settings.model;
  check_coupling(settings, "-study_axis",
                 study.axis == tau || study.axis == joint || study.against_ball);
  if (study.axis == delta && model.delta == 0) {
    refuse("-study_axis delta starts from -stvf_delta, which must be positive");
  }
  if (study.axis == data && (!settings.mesh.file.empty() || model.boundary == Boundary::neumann)) {
    refuse("-study_axis data needs a box with -stvf_bc dirichlet, whose eigenfunctions are known");
  }
  if (study.against_ball &&
      (model.lambda != 0 || model.boundary == Boundary::neumann || !settings.noise.is_factor() ||
       settings.x0.noise != 0 || study.axis == data || (model.delta != 0 && study.axis != delta))) {
    refuse(
        "-study_reference ball is exact only for lambda = 0, delta = 0, Dirichlet conditions, "
        "scalar multiplicative noise and an x0 that is neither noisy nor cut");
  }
}

void check_adaptation(const Settings& settings) {
  const Options& options = settings.options;
  const std::string axis = options.text("study_axis");
  only_if(options.given("mesh_refine") || settings.sampling.levels > 1 || axis == "h" ||
              axis == "joint",
          options, {"mesh_refinement"},
          "without -mesh_refine, -mc_levels, -mc_limit, or a study in h");
  if (axis == "data") refuse("-study_axis data needs a uniform box, not -mesh_refinement adaptive");
  if (settings.noise.space == NoiseSettings::Space::nodal) {
    refuse(
        "-noise_space nodal is tied to the vertices, so -mesh_refinement adaptive would change it; "
        "use modes");
  }
  for (const DataSource* source :
       {&settings.x0, &settings.g, settings.mask ? &*settings.mask : &settings.g}) {
    if (source->kind == DataSource::Kind::field && settings.mesh.refinements > 0) {
      refuse(
          "{}: a stored field needs its own mesh, not one that is adapted anew; give its file as "
          "-mesh_file, without -mesh_refine",
          source->option);
    }
  }
}

/// PETSc reads these, but the solver's own stopping test and line search would not.
void check_solver_options(const Options& options) {
  const bool has_own_search =
      !options.given("snes_linesearch_type") &&
      (!options.given("snes_type") || options.text("snes_type") == "newtonls");
  for (const auto& [name, value] : options.for_petsc()) {
    if (name.starts_with("snes_linesearch_") && has_own_search && !options.is_from_site(name)) {
      refuse("-{} has no effect without -snes_linesearch_type", name);
    }
  }
  only_if(false, options, {"snes_convergence_test", "snes_force_iteration"},
          "here, since -stvf_tol decides when a step is solved");
}

void check_combinations(const Settings& settings) {
  check_solver_options(settings.options);
  const NoiseSettings& noise = settings.noise;
  only_if(settings.model.lambda > 0, settings.options, {"stvf_mask"}, "without -stvf_lambda");
  if (settings.mask && settings.mask->kind == DataSource::Kind::same_as_g) {
    refuse("-stvf_mask cannot be g; give the weights");
  }
  if (settings.mask && noise.type == NoiseSettings::Type::tracking) {
    refuse(
        "-noise_type tracking needs g everywhere, and -stvf_mask says that it is not known "
        "everywhere");
  }
  if (settings.model.scheme == Scheme::exponential &&
      (!noise.is_factor() || noise.increments != NoiseSettings::Increments::gauss)) {
    refuse(
        "-stvf_scheme exponential solves dX = sigma X dW exactly, so it needs scalar, "
        "multiplicative, Gaussian noise");
  }
  if (settings.sampling.replicas > 1 && !noise.file.empty()) {
    refuse("-mc_sampler sobol draws the increments, and -noise_file gives them: choose one");
  }
  if (settings.sampling.replicas > 1 && noise.space == NoiseSettings::Space::nodal) {
    refuse("-mc_sampler sobol feeds a Brownian bridge, and -noise_space nodal has none");
  }
  only_if(settings.sampling.levels > 1 || !settings.sampling.to_limit, settings.options,
          {"mc_limit"}, "with -mc_levels 1");
  if (settings.sampling.levels > 1) check_levels(settings);
  if (settings.mesh.is_adaptive) check_adaptation(settings);
  if (settings.options.program() == Program::study) check_study(settings);
}

}  // namespace

bool is_geometry(const Path& file) {
  constexpr std::array types{".geo", ".step", ".stp", ".brep"};
  return std::count(types.begin(), types.end(), extension_of(file)) > 0;
}

Settings::Settings(Options given)
    : options(std::move(given)),
      mesh(mesh_settings(options)),
      x0(data_source(options, "stvf_x0")),
      g(data_source(options, "stvf_g")),
      model(model_of(options)),
      noise(noise_settings(options)),
      sampling(sampling_settings(options)),
      output(output_settings(options)),
      levels_halve_epsilon(sampling.to_limit || options.text("study_axis") == "joint"),
      dry_run(options.flag("dry_run")) {
  if (options.given("reference")) reference = data_source(options, "reference");
  if (options.given("stvf_mask")) mask = data_source(options, "stvf_mask");
  if (options.program() == Program::study) study = study_settings(options);
  check_combinations(*this);
}

std::vector<Path> Settings::input_files() const {
  return {mesh.file,
          g.file,
          x0.file,
          noise.file,
          reference ? reference->file : Path(),
          mask ? mask->file : Path()};
}

}  // namespace stvf
