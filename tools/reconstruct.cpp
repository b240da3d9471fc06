#include <fmt/core.h>

#include <algorithm>
#include <filesystem>
#include <memory>
#include <set>

#include "backends/list.hpp"
#include "cli/flags.hpp"
#include "cli/progress.hpp"
#include "common/derived.hpp"
#include "common/error.hpp"
#include "common/io/event_reader.hpp"
#include "common/io/image_file.hpp"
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
  std::vector<std::string> outputs = {o.output, o.direct, o.sensitivity, o.activity};
  std::erase(outputs, "");
  if (outputs.empty()) throw InputError("reconstruct needs -o IMAGE");
  for (const int iteration : o.saved) outputs.push_back(o.saved_path(iteration));
  std::vector<std::string> inputs = o.inputs;
  if (!o.start.empty()) inputs.push_back(o.start);
  check_outputs(outputs, inputs);
  std::ranges::for_each(outputs, check_image_ending);
}

const BackendInfo& choose_backend(const ReconstructOptions& o) {
  if (!o.backend.empty()) return find_backend(o.backend);
  const BackendInfo& fastest = fastest_backend();
  for (const BackendInfo* info :
       {&fastest, &find_backend("simd-cells"), &find_backend("opencl-tuned")}) {
    if (!matching_devices(devices_or_none(*info), o.device).empty()) return *info;
  }
  return fastest;  // Whose devices the error then lists.
}

Image start_image(const ReconstructOptions& o, const Scanner& scanner) {
  if (o.start.empty()) return scanner.image(1);
  Image image = read_image(o.start);
  try {
    check(scanner, image);
  } catch (const InputError& error) {
    throw InputError(o.start + ": " + error.what());
  }
  return image;
}

void write_plain_images(const ReconstructOptions& o, const Dataset& data, int threads,
                        const Ranks& ranks) {
  if (!o.direct.empty()) {
    ranks.barrier();
    const auto pixels = static_cast<std::size_t>(data.scanner.rows()) * data.scanner.cols();
    const Update direct = ranks.join(pixels, false, [&] {
      return Update{direct_reconstruction(data.scanner, data.events, threads)};
    });
    if (ranks.is_root()) write_image(o.direct, data.scanner, direct.image);
  }
  if (!o.sensitivity.empty() && ranks.is_root()) {
    write_image(o.sensitivity, data.scanner, sensitivity_image(data.scanner));
  }
}

void iterate(const ReconstructOptions& o, const BackendInfo& info, const Settings& settings,
             const Dataset& data, const Image& start, const Ranks& ranks) {
  check_memory(data.events.size() * ranks.on_node().parts, std::max(info.bytes_per_event, 1));
  Progress progress(ranks.is_root());
  const Stopwatch setup;
  Mlem mlem(info, data.scanner, data.events, settings, ranks);
  const double setup_seconds = setup.seconds();
  const Stopwatch iterations;
  const Update last = mlem.run(start, o.iterations, [&](int iteration, const Update& update) {
    if (update.used == 0) {
      throw InputError(
          "no event reaches a pixel that is not 0; check --unit, the scanner's flags and --start");
    }
    progress.step(fmt::format("iteration {}/{}: log-likelihood {:.10g}, {} unused", iteration,
                              o.iterations, update.log_likelihood, data.total - update.used));
    if (ranks.is_root() && o.saved.contains(iteration)) {
      write_image(o.saved_path(iteration), data.scanner, update.image);
    }
  });
  const double seconds = iterations.seconds();
  progress.clear();
  if (!ranks.is_root()) return;

  if (!o.output.empty()) write_image(o.output, data.scanner, last.image);
  if (!o.activity.empty())
    write_image(o.activity, data.scanner, activity(data.scanner, last.image));
  const std::uint64_t unused = data.total - last.used;
  fmt::print("scanner         {}\n", describe(data.scanner));
  fmt::print("back end        {} ({}) on {}\n", info.name, mlem.placement().isa,
             info.devices().at(settings.device).name);
  fmt::print("events          {}, of which {} unused\n", data.total, unused);
  fmt::print("iterations      {} in {:.3f} s, after {:.3f} s of set-up\n", o.iterations, seconds,
             setup_seconds);
  fmt::print("log-likelihood  {:.10g}\n", last.log_likelihood);
  if (settings.bitwise) fmt::print("digest          {}\n", digest(last.image));
  if (unused > data.total / 100) {
    fmt::print(stderr,
               "warning: {:.1f}% of the events are unused: their ellipses miss the image, or cover "
               "only pixels that are 0; check the scanner's flags\n",
               100 * static_cast<double>(unused) / static_cast<double>(data.total));
  }
}

int run(const ReconstructOptions& o, const Ranks& ranks) {
  Settings settings = o.settings;
  if (settings.threads == 0) settings.threads = ranks.threads();
  check(settings);
  const BackendInfo& info = choose_backend(o);
  const std::vector<int> devices = required_devices(info, o.device);
  settings.device = device_for_rank(info.devices(), devices, ranks);
  if (settings.bitwise) require_bitwise(info);
  if (ranks.is_root()) check_files(o);
  ranks.barrier();

  ReadOptions read = o.read;
  read.threads = settings.threads;
  const Dataset data = read_events(o.inputs, read, ranks);
  const Image start = start_image(o, data.scanner);
  if (o.iterates()) iterate(o, info, settings, data, start, ranks);
  write_plain_images(o, data, settings.threads, ranks);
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
  command.option("--iterations", "N", "[25]", [&o](const std::string& text) {
    o.iterations = static_cast<int>(parse_count("--iterations", text, 1, 1e9));
  });
  command.path("--start", "Continue from a saved image [1 everywhere]", o.start);
  command.group("Images (.png, .npy, .nrrd, .txt or .csv)");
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
