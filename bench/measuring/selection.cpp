#include "bench/measuring/selection.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <set>

#include "backends/list.hpp"
#include "bench/run/table.hpp"
#include "cli/flags.hpp"
#include "cli/terminal.hpp"
#include "common/errors/message.hpp"
#include "common/platform/isa.hpp"

namespace stripmlem {
namespace {

bool runs_by_default(const BackendInfo& info, const Device& device) {
  return info.by_default == ByDefault::kAlways ||
         (info.by_default == ByDefault::kOnGpu && device.is_gpu);
}

/// One candidate for each thread count and instruction set that makes a difference.
void add_variants(const BackendInfo& info, const Device& device, Settings settings,
                  const BenchOptions& options, Selection& selection) {
  std::vector<std::string> isas = options.isas;
  // The others run as usual beside it, unless they were named for nothing else.
  if (!info.has_one_lane &&
      (isas.size() > 1 || std::ranges::count(options.backends, "omp-simd") > 0 ||
       options.backends.empty())) {
    std::erase(isas, kOneLane);
    if (isas.empty()) isas = {""};
  }
  for (const int threads : options.threads) {
    for (const std::string& isa : isas) {
      settings.threads = threads;
      settings.isa = isa;
      selection.candidates.push_back({&info, device, settings});
      if (device.is_gpu) return;
      if (!info.has_isa) break;
    }
  }
  // A default run shows what the schedule gains without vectors.
  if (info.has_one_lane && options.backends.empty() && isas == std::vector<std::string>{""} &&
      !settings.bitwise) {
    settings.threads = options.threads.front();
    settings.isa = kOneLane;
    selection.candidates.push_back({&info, device, settings, true});
  }
}

void add_devices(const BackendInfo& info, std::vector<int> indices, const BenchOptions& options,
                 const Ranks& ranks, Selection& selection) {
  if (indices.empty()) return;
  const std::vector<Device> devices = info.devices();
  if (ranks.count() > 1 || info.one_device) indices = {device_for_rank(devices, indices, ranks)};
  std::set<std::string> kinds;
  for (const int index : indices) {
    const Device& device = devices[index];
    if (options.device.empty() && device.is_gpu && !kinds.insert(device.name).second) {
      add_skipped(selection.skipped, info.name,
                  "only the first " + device.name + " is measured; --device gpu takes them all");
      continue;
    }
    Settings settings = options.settings;
    settings.device = index;
    settings.tune &= device.is_gpu;
    add_variants(info, device, settings, options, selection);
  }
}

/// A CPU driver such as PoCL hides that an API lacks the GPU's driver.
void note_missing_gpus(const std::vector<BackendInfo>& backends,
                       const std::set<std::string>& with_gpu, const std::set<std::string>& without,
                       Skipped& skipped) {
  if (with_gpu.empty()) return;
  for (const BackendInfo& info : backends) {
    if (info.no_gpu_advice.empty() || !without.contains(info.api)) continue;
    add_skipped(
        skipped, info.name,
        fmt::format("it lists no GPU, though {} does; {}", *with_gpu.begin(), info.no_gpu_advice));
  }
}

void add_unnamed(const std::vector<BackendInfo>& backends, const BenchOptions& options,
                 const Ranks& ranks, Selection& selection) {
  Skipped& skipped = selection.skipped;
  std::set<std::string> device_names, apis_with_gpu, apis_without;
  for (const BackendInfo& info : backends) {
    std::vector<Device> devices;
    try {
      devices = info.devices();
    } catch (const std::runtime_error& error) {
      add_skipped(skipped, info.name, error.what());
      continue;
    }
    (std::ranges::any_of(devices, &Device::is_gpu) ? apis_with_gpu : apis_without).insert(info.api);
    for (const Device& device : devices) {
      if (device.unavailable.empty()) {
        device_names.insert(device.name);
      } else {
        add_skipped(skipped, info.name, device.unavailable);
      }
    }
    std::vector<int> indices = matching_devices(devices, options.device);
    std::erase_if(indices, [&](int i) {
      return !options.all_backends && !runs_by_default(info, devices[i]);
    });
    if (options.settings.bitwise && !info.has_bitwise && !indices.empty()) {
      add_skipped(skipped, info.name, "no bitwise mode; run without --bitwise");
    } else {
      add_devices(info, indices, options, ranks, selection);
    }
  }
  note_missing_gpus(backends, apis_with_gpu, apis_without, skipped);
  if (Ranks::library().empty()) {
    skipped["not built; install libopenmpi-dev, and build from source with scripts/build.sh"] = {
        "MPI"};
  }
  if (selection.candidates.empty())
    refuse("--device '{}' matches no device; choose from: {}", options.device,
           listed(device_names));
}

void add_kernels(const BenchOptions& options, Selection& selection) {
  for (const BackendInfo& kernel : options.kernels) {
    if (std::ranges::count(all_backends(), kernel.name, &BackendInfo::name) > 0 ||
        std::ranges::count(options.kernels, kernel.name, &BackendInfo::name) > 1)
      refuse("two rows would be named '{}'; rename your kernel or its file", kernel.name);
    if (options.settings.bitwise) require_bitwise(kernel);
    const Device device = kernel.devices().front();
    for (const int threads : options.threads) {
      selection.candidates.push_back({&kernel, device, {.threads = threads}});
      if (device.is_gpu) break;
    }
  }
}

}  // namespace

void release_other_apis(const BackendInfo& next) {
  for (const BackendInfo& info : all_backends()) {
    if (info.release && info.api != next.api) info.release();
  }
}

bool is_row_of(const Result& row, const Candidate& c) {
  return row.backend == c.info->name && row.device_number == c.settings.device &&
         row.device.name == c.device.name && row.asked_threads == c.settings.threads &&
         (!c.info->has_isa || row.asked_isa == c.settings.isa) && row.plugin == c.info->plugin;
}

void add_skipped(Skipped& skipped, const std::string& backend, const std::string& reason) {
  if (std::ranges::count(skipped[reason], backend) == 0) skipped[reason].push_back(backend);
}

Selection select(const BenchOptions& options, const Ranks& ranks,
                 const std::vector<BackendInfo>& backends) {
  Selection selection;
  for (const std::string& name : options.backends) {
    const BackendInfo& info = find_backend(name);
    const std::vector<int> indices = required_devices(info, options.device);
    if (options.settings.bitwise) require_bitwise(info);
    if (!options.all_backends) add_devices(info, indices, options, ranks, selection);
  }
  if ((options.backends.empty() && !options.no_backends) || options.all_backends)
    add_unnamed(backends, options, ranks, selection);
  add_kernels(options, selection);
  if (selection.candidates.empty())
    throw InputError("there is no back end and no kernel to measure");

  std::string names;
  for (const Candidate& candidate : selection.candidates)
    names += (names.empty() ? "" : ",") + candidate.info->name;
  ranks.require_same("back ends, so name common ones with --backend", names);
  return selection;
}

std::string list_backends(std::size_t width) {
  Table table({"back end", "default", "bitwise", "device; schedule"}, {});
  for (const BackendInfo& info : all_backends()) {
    try {
      int number = 0;
      for (const Device& device : info.devices()) {
        const bool runs =
            runs_by_default(info, device) && !device.is_accelerator && device.unavailable.empty();
        table.add({info.name, runs ? "yes" : "no", info.has_bitwise ? "yes" : "no",
                   fmt::format("{} {}: {}{}", device_kind(device), number, device.name,
                               !device.unavailable.empty() ? "; unavailable: " + device.unavailable
                               : number == 0               ? "; " + info.summary
                                                           : "")});
        ++number;
      }
    } catch (const std::runtime_error& error) {
      table.add({info.name, "-", "-", std::string("unavailable: ") + error.what()});
    }
  }
  std::vector<std::string> isas;
  for (const Isa isa : supported_isas()) isas.push_back(isa_name(isa));
  return wrap(fmt::format("{}\nInstruction sets: {}\n", table.text(), listed(isas)), width);
}

}  // namespace stripmlem
