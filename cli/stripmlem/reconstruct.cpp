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
#include "common/platform/machine.hpp"
#include "io/images/image_file.hpp"
#include "reconstruction/models/derived.hpp"

namespace stripmlem {
namespace {

struct Flags {
  std::vector<std::string> inputs;
  ReadOptions read;
  std::string start;
  std::uint64_t every = 0;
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
  line("back end", fmt::format("{} ({}) on {}", r.backend, r.isa, r.device));
  if (!r.model.empty()) line("model", r.model);
  line("events", fmt::format("{}, of which {} unused", r.events, r.unused));
  line("iterations", fmt::format("{} in {:.3f} s, after {:.3f} s of set-up", r.iteration, r.seconds,
                                 r.setup_seconds));
  if (!o.images.activity.empty()) {
    line("activity",
         fmt::format("{} pixels left at 0, which the scanner can hardly see", r.hidden));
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
      // A share at its start changes from one image of a stream to the next.
      if (!printed_.insert(warning.substr(warning.find_first_not_of("0123456789."))).second)
        continue;
      progress_.clear();
      warn({warning});
    }
  }

 private:
  Progress& progress_;
  std::set<std::string> printed_;
};

int run(const Flags& o, const Ranks& ranks) {
  Options options = o.options;
  options.direct = !o.images.direct.empty();
  if (ranks.is_root()) o.images.check(o.inputs, o.start, options.planned_iterations(), o.every > 0);
  if (!o.images.need_iterations()) options.iterations = 0;
  ranks.barrier();

  ReadOptions read = o.read;
  read.threads = options.settings.threads;
  // A stream that is watched has no end but Ctrl-C, which leaves a last image of all that was read.
  std::optional<DeferredSignal> deferred;
  if (o.every > 0) deferred.emplace();
  read.stop = [] { return DeferredSignal::signal() != 0; };
  EventFiles files(o.inputs, read, ranks);
  const Scanner& scanner = files.scanner();
  Progress progress(ranks.is_root());
  Warnings warnings(progress);
  if (ranks.is_root()) warnings.print(files.warnings());
  if (!o.start.empty()) options.start = read_start(o.start, scanner);
  Reconstructor reconstructor(scanner, options, ranks);
  if (o.every == 0) {
    reconstructor.read(files);
  } else {
    reconstructor.read(files, o.every, [&](const Reconstruction& state) {
      o.images.write(scanner, state);
      warnings.print(state.warnings);
      progress.step(fmt::format("written: the image of {} events", state.events));
    });
  }

  deferred.reset();
  Reconstruction last;
  std::optional<ShutdownHandler> shutdown(std::in_place,
                                          [&] { o.images.write_partial(scanner, last); });
  const Reconstruction& result = reconstructor.run([&](const Reconstruction& state) {
    if (!ranks.is_root()) return true;
    {
      const auto lock = shutdown->lock();
      last = state;
    }
    warnings.print(state.warnings);
    progress.step(fmt::format("iteration {}/{}: log-likelihood {:.10g}, {} unused", state.iteration,
                              options.planned_iterations(), state.log_likelihood, state.unused));
    o.images.write_saved(scanner, state);
    return true;
  });
  progress.clear();
  if (!ranks.is_root()) return 0;
  o.images.write(scanner, result);
  if (result.iteration > 0) print_summary(o, files, result);
  std::fflush(stdout);
  shutdown.reset();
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
      "  stripmlem reconstruct events.txt -o image.png\n"
      "  stripmlem reconstruct a.bin b.bin --save 1,5,10 -o image.npy --activity activity.nrrd\n"
      "  stripmlem reconstruct events.npy --model binned --prior tv --activity activity.png\n"
      "  zcat events.csv.gz | stripmlem reconstruct - --radius 200 -o image.npy");
  command.positionals("events", "Text, CSV, .npy, raw float32 or GOJA's hits; - is standard input",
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
                 "binned is the fastest and the most exact; fiducial leaves out hits near the "
                 "strips' ends [paper]",
                 [&o](const std::string& text) { o.options.model = find_system_model(text); });
  add_count_flag(command, "--iterations", "N", "[25, or 200 with a prior]", o.options.iterations, 1,
                 1e9);
  command.path("--start", "Continue from a saved image [1 everywhere]", o.start);
  command.group("With --model binned");
  add_gamma_flag(command, o.options.gamma);
  command.option("--prior", "none|tv", "tv favours flat regions with sharp edges [none]",
                 [&o](const std::string& text) { o.options.prior = find_prior(text); });
  add_number_flag(command, "--beta", "The prior's weight [0.02 times the root of pixels per event]",
                  o.options.beta);
  add_count_flag(command, "--every", "N",
                 "Also write the images after each N events, to watch a stream", o.every, 1, 1e15);
  command.group("Images (.png, .npy, .nrrd, .txt or .csv; - is .npy on standard output)");
  command.path("-o,--output", "Detected events per pixel, after the last iteration",
               o.images.output);
  command.list("--save", "N", "The same after these iterations, as NAME-N.ENDING",
               [&o](const std::string& text) {
                 o.images.saved.insert(static_cast<int>(parse_count("--save", text, 1, 1e9)));
               });
  command.path("--activity", "Emitted activity: that image over the sensitivity",
               o.images.activity);
  command.path("--direct", "The events' point estimates, without MLEM", o.images.direct);
  command.path("--sensitivity", "The chance that an emission is detected", o.images.sensitivity);
  command.group("Back end");
  command.option("--backend", "NAME", "See `bench --list` [the fastest here]",
                 [&o](const std::string& text) { o.options.backend = find_backend(text).name; });
  command.option("--device", "D", "A number, cpu, gpu or a part of a name",
                 [&o](const std::string& text) { o.options.device = text; });
  add_count_flag(command, "--threads", "N", "CPU threads per rank [all]",
                 o.options.settings.threads, 1, kMaxThreads);
  command.option("--isa", "NAME", "avx512, avx2, sse4 or neon [the best]",
                 [&o](const std::string& text) { o.options.settings.isa = text; });
  command.flag("--bitwise", "The same bits on every back end, with a digest",
               o.options.settings.bitwise);
  add_scanner_flags(command, o.read.scanner);
  add_device_flags(command, o.options.settings);
  return {command, [owner](const Ranks& ranks) { return run(*owner, ranks); }};
}

}  // namespace stripmlem
