#include "reconstruction/reconstruct.hpp"

#include <fmt/format.h>

#include <csignal>
#include <memory>

#include "cli/flags.hpp"
#include "cli/progress.hpp"
#include "cli/signals.hpp"
#include "cli/stripmlem/commands.hpp"
#include "cli/stripmlem/image_files.hpp"
#include "cli/terminal.hpp"
#include "common/errors/message.hpp"
#include "common/iteration.hpp"
#include "common/platform/machine.hpp"
#include "io/images/image_file.hpp"
#include "reconstruction/settings.hpp"

namespace stripmlem {
namespace {

struct Flags {
  std::vector<std::string> inputs;
  ReadOptions read;
  std::string start, attenuation;
  std::vector<std::string> delayed;
  std::uint64_t every = 0;
  bool no_check = false;
  Options options{.spelling = Spelling::kFlags};
  ImageFiles images;
};

void print_summary(const Flags& o, const EventFiles& files, const Reconstruction& r) {
  const auto line = [out = results_stream(o.images.named())](const char* name,
                                                             const std::string& text) {
    fmt::print(out, "{:<16}{}\n", name, text);
  };
  line("scanner", describe(files.scanner()));
  if (!files.strips().empty()) line("strips", files.strips());
  if (r.backend.empty()) line("device", fmt::format("{} ({})", r.device, r.isa));
  if (!r.backend.empty())
    line("back end", fmt::format("{} ({}) on {}", r.backend, r.isa, r.device));
  line("model", r.model);
  line("corrections", r.corrections);
  line("events", fmt::format("{}, of which {} unused{}", r.events, r.unused,
                             r.left_out > 0 ? fmt::format(" and {} left out", r.left_out) : ""));
  line("iterations", fmt::format("{} in {:.3f} s, {}, after {:.3f} s of set-up", r.iteration,
                                 r.seconds, method_of(r), r.setup_seconds));
  line("stop", r.stop);
  if (!o.images.output.empty()) {
    line("image", fmt::format("{}: detected events per pixel (rho'), not the activity",
                              printable(o.images.output)));
  }
  if (!o.images.activity.empty()) {
    line("activity", fmt::format("{}: emissions per pixel; {} pixels left at 0, as hardly visible",
                                 printable(o.images.activity), r.hidden));
  }
  line("log-likelihood", fmt::format("{:.10g}", r.log_likelihood));
  if (r.misfit) line("misfit", fmt::format("{:.3f}", *r.misfit));
  if (o.options.settings.bitwise) line("digest", digest(r.image));
}

/// Prints each warning once, as soon as it is known.
class Warnings {
 public:
  explicit Warnings(Progress& progress) : progress_(progress) {}

  void print(const std::vector<std::string>& warnings) {
    for (const std::string& warning : warnings) {
      if (!printed_.insert(warning).second) continue;
      progress_.clear();
      warn({warning});
    }
  }

 private:
  Progress& progress_;
  std::set<std::string> printed_;
};

std::vector<std::string> all_inputs(const Flags& o) {
  std::vector<std::string> inputs = o.inputs;
  inputs.insert(inputs.end(), o.delayed.begin(), o.delayed.end());
  for (std::size_t i = 0, events = inputs.size(); i < events; ++i)
    inputs.push_back(cfg_path(inputs[i]));
  inputs.insert(inputs.end(), {o.start, o.attenuation, o.read.scanner_file});
  std::erase(inputs, "");
  return inputs;
}

Events read_delayed(const std::vector<std::string>& paths, ReadOptions read, const Scanner& scanner,
                    const Ranks& ranks) {
  if (std::ranges::none_of(paths, has_cfg_beside)) {
    read.scanner = {scanner.radius, scanner.length, scanner.pixel, scanner.sigma_z,
                    scanner.sigma_dl};
  }
  Dataset data = read_events(paths, read, ranks);
  if (data.scanner.radius != scanner.radius || data.scanner.length != scanner.length)
    refuse("{} describes another scanner than that of the events: {}", cfg_path(paths[0]),
           describe(data.scanner));
  return std::move(data.events);
}

int run(const Flags& o, const Ranks& ranks) {
  Options options = o.options;
  options.direct = !o.images.direct.empty();
  if (ranks.is_root()) o.images.check(all_inputs(o), options.iterations, o.every > 0);
  if (!o.images.need_iterations()) options.iterations = 0;
  ranks.barrier();

  ReadOptions read = o.read;
  read.threads = options.settings.threads;
  read.scanner.gamma = options.gamma;
  options.check = read.check = !o.no_check;
  // A stream that is watched has no end but Ctrl-C, which leaves a last image of all that was read.
  std::optional<DeferredSignal> deferred;
  if (o.every > 0) deferred.emplace();
  read.stop = [] { return DeferredSignal::signal() != 0; };
  EventFiles files(o.inputs, read, ranks);
  const Scanner& scanner = files.scanner();
  Progress progress(ranks.is_root());
  Warnings warnings(progress);
  if (ranks.is_root()) warnings.print(files.warnings());
  Events delayed;
  if (!scanner.is_assumed) {  // If it is, the refusal says so.
    if (!o.start.empty()) options.start = read_start(o.start, scanner);
    if (!o.attenuation.empty()) options.attenuation = read_on_grid(o.attenuation, scanner);
    if (!o.delayed.empty())
      options.delayed = delayed = read_delayed(o.delayed, read, scanner, ranks);
  }
  options.poll = [&progress, trials = 0]() mutable {
    if (++trials % 25 == 0) progress.update(fmt::format("set-up: {} trial iterations", trials));
  };
  Reconstructor reconstructor(scanner, options, ranks);
  Previews previews(o.images);
  if (o.every == 0) {
    reconstructor.read(files);
  } else {
    reconstructor.read(files, o.every, [&](const Reconstruction& state) {
      previews.write(scanner, state);
      progress.step(fmt::format("written: the image of {} events", state.events));
    });
  }

  deferred.reset();
  Reconstruction last;
  std::optional<ShutdownHandler> shutdown(
      std::in_place, [&] { o.images.write_partial(scanner, last, can_resume(scanner, options)); });
  const Reconstruction& result = reconstructor.run([&](const Reconstruction& state) {
    if (!o.images.activity.empty() && !state.why_no_activity.empty())
      throw InputError(state.why_no_activity);
    if (!ranks.is_root()) return true;
    previews.accept();
    {
      const auto lock = shutdown->lock();
      last = state;
    }
    warnings.print(state.warnings);
    const std::string line =
        fmt::format("iteration {}/{}: log-likelihood {:.10g}, {} unused", state.iteration,
                    state.planned_iterations, state.log_likelihood, state.unused);
    // In a log, a line for each iteration would bury the warnings.
    state.iteration == 1 ? progress.step(line) : progress.update(line);
    o.images.write_saved(scanner, state);
    return true;
  });
  progress.clear();
  if (ranks.is_root()) {
    warnings.print(result.warnings);
    o.images.write(scanner, result);
    if (result.iteration > 0) print_summary(o, files, result);
    std::fflush(stdout);
  }
  shutdown.reset();
  // Nobody could know that the run would stop before an iteration of --save.
  if (!o.images.saved.empty() && *o.images.saved.rbegin() > result.iteration) {
    reconstructor.extend(*o.images.saved.rbegin());
    for (bool goes_on = true; goes_on;) {
      goes_on = reconstructor.step();
      if (ranks.is_root()) o.images.write_saved(scanner, reconstructor.state());
    }
  }
  if (DeferredSignal::signal() != 0) std::raise(DeferredSignal::signal());
  return 0;
}

}  // namespace

Subcommand add_reconstruct(Command& program) {
  const auto owner = std::make_shared<Flags>();
  Flags& o = *owner;
  Command command = program.subcommand(
      "reconstruct", "Reconstruct an image from events.",
      "Examples:\n"
      "  stripmlem reconstruct events.npy --activity activity.png\n"
      "  stripmlem reconstruct run.csv.gz --radius 200 --length 500 --activity activity.nrrd\n"
      "  stripmlem reconstruct events.npy --attenuation mu.npy --delayed delayed.npy --activity "
      "a.npy\n"
      "  stripmlem reconstruct a.bin b.bin --model paper --save 1,5,10 -o image.npy");
  command.positionals(
      "events", "Text, CSV, .npy, raw float32 or GOJA's hits, gzipped or not; - is standard input",
      o.inputs);
  add_unit_flag(command, "Of the events [m for j-pet-mlem's forms beside a .cfg, or else mm]",
                o.read.unit);
  add_layout_flags(command, o.read);
  add_number_flag(command, "--dl-scale", "Multiply each dl by this, such as -1 or 2 [1]",
                  o.options.dl_scale);
  add_number_flag(command, "--dl-offset", "Then add this to each dl, in mm [0]",
                  o.options.dl_offset);
  command.option("--z-offsets", "U,D", "Add these to each z_u and z_d, in mm [0,0]",
                 [&o](const std::string& text) {
                   const auto [upper, lower] = split_pair("--z-offsets", text, "-20,0");
                   o.options.z_offsets = {parse_number("--z-offsets", upper),
                                          parse_number("--z-offsets", lower)};
                 });
  command.option("--model", "paper|fiducial|binned",
                 "[binned, or fiducial with a list-mode --backend or --device]",
                 [&o](const std::string& text) { o.options.model = find_system_model(text); });
  add_count_flag(
      command, "--iterations", "N",
      "Of plain MLEM [with momentum, by cross-validation; 200 with a prior; 25 in list mode]",
      o.options.iterations, 1, 1e9);
  command.path("--start", "Continue from a saved image [a uniform one]", o.start);
  add_number_flag(command, "--max-misfit",
                  "Refuse a worse fit [0.04; 0.08 with --scatter; 0.3 in list mode]",
                  o.options.max_misfit);
  command.flag("--no-check", "Reconstruct the events as they are, even if they look wrong",
               o.no_check);
  command.group("With the binned model");
  command.path("--attenuation", "An image of mu in 1/mm, on the scanner's pixels", o.attenuation);
  add_strip_flags(command, o.read.scanner, o.options.source_thickness);
  command.option(
      "--scatter", "FRACTION", "The share of scattered events, randoms aside [0]",
      [&o](const std::string& text) { o.options.scatter = parse_number("--scatter", text); });
  command.paths("--delayed",
                "The delayed window's events, to subtract the randoms; may be repeated",
                [&o](const std::string& path) { o.delayed.push_back(path); });
  add_gamma_flag(command, o.options.gamma);
  command.option("--prior", "none|tv", "tv favours flat regions with sharp edges [none]",
                 [&o](const std::string& text) { o.options.prior = find_prior(text); });
  add_number_flag(command, "--beta", "The prior's weight [0.02 times the root of pixels per event]",
                  o.options.beta);
  add_count_flag(command, "--every", "N",
                 "Also write the images after each N events, to watch a stream", o.every, 1, 1e15);
  command.group("Images (.png, .npy, .nrrd, .txt or .csv; - is .npy on standard output)");
  command.path("--activity", "Emissions per pixel", o.images.activity);
  command.path("-o,--output", "Detected events per pixel: the activity times the sensitivity",
               o.images.output);
  command.list("--save", "N", "The same after these iterations, as NAME-N.EXTENSION",
               [&o](const std::string& text) {
                 o.images.saved.insert(static_cast<int>(parse_count("--save", text, 1, 1e9)));
               });
  command.path("--direct", "The events' point estimates, without MLEM", o.images.direct);
  command.path("--sensitivity", "The chance that an emission is detected", o.images.sensitivity);
  command.group("Back end");
  command.option("--backend", "NAME", "See `bench --list` [the fastest here, in list mode]",
                 [&o](const std::string& text) { o.options.backend = find_backend(text).name; });
  command.option("--device", "D", "A number, cpu, gpu or a part of a name",
                 [&o](const std::string& text) { o.options.device = text; });
  add_count_flag(command, "--threads", "N", "CPU threads per rank [all]",
                 o.options.settings.threads, 1, kMaxThreads);
  command.option("--isa", "NAME", "avx512, avx2, sse4 or neon [the best]",
                 [&o](const std::string& text) { o.options.settings.isa = text; });
  command.flag("--bitwise", "The same bits on every back end, with a digest",
               o.options.settings.bitwise);
  add_scanner_flags(command, o.read.scanner, false);
  command.option("--scanner", "FILE|paper", "A .cfg to use in place of that beside the events",
                 [&o](const std::string& text) { o.read.scanner_file = text; });
  add_device_flags(command, o.options.settings);
  return {command, [owner, command](const Ranks& ranks) {
            command.require_adjacent_positionals("--delayed");
            return run(*owner, ranks);
          }};
}

}  // namespace stripmlem
