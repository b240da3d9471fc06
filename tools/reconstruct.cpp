#include <fmt/format.h>

#include <algorithm>
#include <filesystem>
#include <memory>
#include <optional>
#include <set>

#include "backends/list.hpp"
#include "cli/flags.hpp"
#include "cli/last_words.hpp"
#include "cli/program.hpp"
#include "cli/progress.hpp"
#include "common/derived.hpp"
#include "common/error.hpp"
#include "common/io/event_reader.hpp"
#include "common/io/image_file.hpp"
#include "common/io/input_file.hpp"
#include "common/io/output_file.hpp"
#include "common/mlem.hpp"
#include "common/platform/host.hpp"
#include "tools/commands.hpp"

namespace stripmlem {
namespace {

struct ReconstructOptions {
  std::vector<std::string> inputs;
  std::string output, start, direct, sensitivity, activity, backend, device;
  int iterations = 25;
  std::set<int> saved;
  SystemModel model = SystemModel::kPaper;
  Settings settings;
  ReadOptions read;

  bool iterates() const { return !output.empty() || !activity.empty(); }

  /// image.png becomes image-5.png.
  std::string saved_path(int iteration) const {
    std::filesystem::path path = output;
    return path.replace_filename(
        fmt::format("{}-{}{}", path.stem().string(), iteration, path.extension().string()));
  }
};

void check_files(const ReconstructOptions& o) {
  if (!o.saved.empty() && (o.output.empty() || *o.saved.rbegin() > o.iterations)) {
    throw InputError(fmt::format("--save needs -o, and iterations from 1 to {}", o.iterations));
  }
  if (!o.saved.empty() && output_ending(o.output) != ending_of(o.output)) {
    throw InputError("--save needs a file's name after -o, not a stream");
  }
  std::vector<std::string> outputs = {o.output, o.direct, o.sensitivity, o.activity};
  std::erase(outputs, "");
  if (outputs.empty()) throw InputError("reconstruct needs -o IMAGE");
  for (const int iteration : o.saved) outputs.push_back(o.saved_path(iteration));
  std::vector<std::string> inputs = o.inputs;
  for (const std::string& input : o.inputs) inputs.push_back(cfg_path(input));
  if (!o.start.empty()) inputs.push_back(o.start);
  check_outputs(outputs, inputs);
  std::ranges::for_each(outputs, check_image_ending);
}

std::optional<Image> read_start(const ReconstructOptions& o, const Scanner& scanner) {
  if (o.start.empty()) return std::nullopt;
  Image image = read_image(o.start);
  try {
    check(scanner, image);
  } catch (const InputError& error) {
    throw InputError(o.start + ": " + error.what());
  }
  return image;
}

Image direct_image(const ReconstructOptions& o, const Dataset& data, int threads,
                   const Ranks& ranks) {
  if (o.direct.empty()) return {};
  ranks.barrier();
  const auto pixels = static_cast<std::size_t>(data.scanner.rows()) * data.scanner.cols();
  const auto mine = [&] {
    return Update{direct_reconstruction(data.scanner, data.events, threads)};
  };
  return ranks.join(pixels, false, mine).image;
}

/// The last finished iteration, which an early end leaves beside the outputs.
struct Checkpoint {
  int iteration = 0;
  Image rho;
  Image sensitivity;

  void save(const ReconstructOptions& o, const Scanner& scanner) const {
    if (iteration == 0) return;
    const auto keep = [&](const std::string& output, const Image& image) {
      if (output.empty()) return;
      // A stream has no name that could tell its reader of the interruption.
      const std::string name =
          unused_name(is_stream(output) ? "stripmlem" + output_ending(output) : output,
                      fmt::format("partial-iteration-{}", iteration));
      write_image(name, scanner, image);
      fmt::print(stderr, "\nstripmlem: stopped early; iteration {} is kept in {}\n", iteration,
                 name);
    };
    keep(o.output, rho);
    keep(o.activity, activity(scanner, rho, sensitivity).image);
  }
};

/// Warns if `count` is more than the share `most` of `total`.
void warn_of_share(std::uint64_t count, std::uint64_t total, double most, const char* cause) {
  const double share = static_cast<double>(count) / static_cast<double>(total);
  if (share > most) warn({fmt::format("{:.1f}% of the events {}", 100 * share, cause)});
}

void iterate(const ReconstructOptions& o, const BackendInfo& info, const Settings& settings,
             Dataset& data, const std::optional<Image>& start, const Ranks& ranks) {
  const bool fiducial = o.model == SystemModel::kFiducial;
  const std::uint64_t left_out =
      fiducial ? ranks.sum(cut_to_fiducial(data.scanner, data.events)) : 0;
  const std::uint64_t kept = data.total - left_out;
  if (kept == 0) {
    throw InputError(
        "the fiducial model leaves out every event; check --length and --unit, or use --model "
        "paper");
  }
  check_memory(data.events.size() * ranks.on_node().parts, std::max(info.bytes_per_event, 1));
  Progress progress(ranks.is_root());
  const Stopwatch setup;
  Mlem mlem(info, data.scanner, data.events, settings, ranks, o.model);
  const double setup_seconds = setup.seconds();
  Checkpoint checkpoint{.sensitivity = mlem.sensitivity()};
  LastWords last_words([&] { checkpoint.save(o, data.scanner); });
  const Stopwatch iterations;
  const Update last = mlem.run(
      start ? *start : mlem.start(), o.iterations, [&](int iteration, const Update& update) {
        if (update.used == 0) {
          throw InputError(
              "no event reaches a pixel that is not 0; check --unit, the scanner's flags and "
              "--start");
        }
        if (!ranks.is_root()) return;
        {
          const auto lock = last_words.lock();
          checkpoint.iteration = iteration;
          checkpoint.rho = update.image;
        }
        progress.step(fmt::format("iteration {}/{}: log-likelihood {:.10g}, {} unused", iteration,
                                  o.iterations, update.log_likelihood, kept - update.used));
        if (o.saved.contains(iteration))
          write_image(o.saved_path(iteration), data.scanner, update.image);
      });
  const double seconds = iterations.seconds();
  progress.clear();
  if (!ranks.is_root()) return;

  const Activity emitted = activity(data.scanner, last.image, checkpoint.sensitivity);
  if (!o.output.empty()) write_image(o.output, data.scanner, last.image);
  if (!o.activity.empty()) write_image(o.activity, data.scanner, emitted.image);
  const auto line = [out = results_stream({o.output, o.direct, o.sensitivity, o.activity})](
                        const char* name, const std::string& text) {
    fmt::print(out, "{:<16}{}\n", name, text);
  };
  line("scanner", describe(data.scanner));
  const Placement placement = mlem.placement();
  line("back end", fmt::format("{} ({}) on {}", info.name, placement.isa,
                               info.devices().at(settings.device).name));
  if (fiducial) {
    line("model", fmt::format("fiducial; {} events left out, with a hit beyond {:g} mm", left_out,
                              fiducial_reach(data.scanner)));
  }
  line("events", fmt::format("{}, of which {} unused", data.total, kept - last.used));
  line("iterations", fmt::format("{} in {:.3f} s, after {:.3f} s of set-up", o.iterations, seconds,
                                 setup_seconds));
  if (!o.activity.empty()) {
    line("activity",
         fmt::format("{} pixels left at 0, which the scanner can hardly see", emitted.hidden));
  }
  line("log-likelihood", fmt::format("{:.10g}", last.log_likelihood));
  if (settings.bitwise) line("digest", digest(last.image));
  warn_of_share(left_out, data.total, 0.5,
                "are left out by the fiducial model; check --length and --sigma-z");
  warn_of_share(kept - last.used, kept, 0.01,
                "are unused: their ellipses miss the image, or cover only pixels that are 0; check "
                "the scanner's flags");
}

int run(const ReconstructOptions& o, const Ranks& ranks) {
  Settings settings = o.settings;
  if (settings.threads == 0) settings.threads = ranks.threads();
  check(settings);
  const BackendInfo& info = o.backend.empty() ? fastest_backend(o.device) : find_backend(o.backend);
  const std::vector<int> devices = required_devices(info, o.device);
  settings.device = device_for_rank(info.devices(), devices, ranks);
  if (settings.bitwise) require_bitwise(info);
  if (ranks.is_root()) check_files(o);
  ranks.barrier();

  ReadOptions read = o.read;
  read.threads = settings.threads;
  Dataset data = read_events(o.inputs, read, ranks);
  if (ranks.is_root()) warn(data.warnings);
  const std::optional<Image> start = read_start(o, data.scanner);
  if (o.model == SystemModel::kFiducial) fiducial_reach(data.scanner);  // Refuses short strips.
  // This is of all events, so it comes before the model's cut.
  const Image direct = direct_image(o, data, settings.threads, ranks);
  if (o.iterates()) iterate(o, info, settings, data, start, ranks);
  if (!ranks.is_root()) return 0;
  if (!o.direct.empty()) write_image(o.direct, data.scanner, direct);
  if (!o.sensitivity.empty()) {
    write_image(o.sensitivity, data.scanner,
                sensitivity_image(data.scanner, o.model, settings.threads));
  }
  return 0;
}

}  // namespace

Subcommand add_reconstruct(Command& program) {
  const auto owner = std::make_shared<ReconstructOptions>();
  ReconstructOptions& o = *owner;
  Command command = program.subcommand(
      "reconstruct", "Reconstruct an image from events.",
      "Examples:\n"
      "  stripmlem reconstruct events.txt -o image.png\n"
      "  stripmlem reconstruct a.bin b.bin --save 1,5,10 -o image.npy --activity activity.nrrd\n"
      "  zcat events.csv.gz | stripmlem reconstruct - --radius 200 -o image.npy");
  command.positionals("events", "Text, CSV, .npy or raw float32 files; - is standard input",
                      o.inputs);
  add_unit_flag(command, "Of the events [m for j-pet-mlem's forms beside a .cfg, or else mm]",
                o.read.unit);
  add_raw_flag(command, o.read.raw);
  command.option("--model", "paper|fiducial",
                 "fiducial leaves out hits near the strips' ends, for an activity that is right in "
                 "number [paper]",
                 [&o](const std::string& text) { o.model = find_system_model(text); });
  command.option("--iterations", "N", "[25]", [&o](const std::string& text) {
    o.iterations = static_cast<int>(parse_count("--iterations", text, 1, 1e9));
  });
  command.path("--start", "Continue from a saved image [1 everywhere]", o.start);
  command.group("Images (.png, .npy, .nrrd, .txt or .csv; - is .npy on standard output)");
  command.path("-o,--output", "Detected events per pixel, after the last iteration", o.output);
  command.list("--save", "N", "The same after these iterations, as NAME-N.ENDING",
               [&o](const std::string& text) {
                 o.saved.insert(static_cast<int>(parse_count("--save", text, 1, 1e9)));
               });
  command.path("--activity", "Emitted activity: that image over the sensitivity", o.activity);
  command.path("--direct", "The direct reconstruction, without MLEM", o.direct);
  command.path("--sensitivity", "The chance that an emission is detected", o.sensitivity);
  command.group("Back end");
  command.option("--backend", "NAME", "See `bench --list` [the fastest here]",
                 [&o](const std::string& text) { o.backend = find_backend(text).name; });
  command.option("--device", "D", "A number, cpu, gpu or a part of a name",
                 [&o](const std::string& text) { o.device = text; });
  command.option("--threads", "N", "CPU threads per rank [all]",
                 [&o](const std::string& text) { o.settings.threads = parse_threads(text); });
  command.option("--isa", "NAME", "avx512, avx2, sse4 or neon [the best]",
                 [&o](const std::string& text) { o.settings.isa = text; });
  command.flag("--bitwise", "The same bits on every back end, with a digest", o.settings.bitwise);
  add_scanner_flags(command, o.read.scanner);
  add_device_flags(command, o.settings);
  return {command, [owner](const Ranks& ranks) { return run(*owner, ranks); }};
}

}  // namespace stripmlem
