#include "bench/plan/selection.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <set>

#include "backends/list.hpp"
#include "cli/flags.hpp"
#include "common/errors/message.hpp"
#include "common/platform/machine.hpp"
#include "common/platform/stopwatch.hpp"

namespace stripmlem {
namespace {

/// One candidate for each thread count and instruction set that makes a difference.
void add_variants(const BackendInfo& info, const Device& device, Settings settings,
                  const BenchOptions& options, Selection& selection) {
  std::vector<std::string> isas = options.isas;
  // The others run as usual beside those that have it, unless only they were named.
  const bool names_one_with_it = std::ranges::any_of(
      options.backends, [](const std::string& name) { return find_backend(name).has_scalar; });
  if (!info.has_scalar && (isas.size() > 1 || names_one_with_it || options.backends.empty())) {
    std::erase(isas, kScalarIsa);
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
                  {"only the first " + device.name + " is measured; --device gpu takes them all"});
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
        {fmt::format("it lists no GPU, though {} does; {}", *with_gpu.begin(), info.no_gpu_advice),
         true});
  }
}

/// Whether the machine has a GPU of the vendor whose own API that is, with or without a driver.
bool has_gpu_for(const std::string& api) {
  return (api == "CUDA" && has_pci_gpu(0x10DE)) || (api == "HIP" && has_pci_gpu(0x1002));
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
      add_skipped(skipped, info.name,
                  {error.what(),
                   dynamic_cast<const UnusableGpu*>(&error) != nullptr || has_gpu_for(info.api)});
      continue;
    }
    (std::ranges::any_of(devices, &Device::is_gpu) ? apis_with_gpu : apis_without).insert(info.api);
    for (const Device& device : devices) {
      if (device.unavailable.empty()) {
        device_names.insert(device.name);
      } else {
        add_skipped(skipped, info.name, {device.unavailable, device.is_gpu});
      }
    }
    std::vector<int> indices = matching_devices(devices, options.device);
    std::erase_if(indices, [&](int i) {
      return !options.all_backends && !runs_by_default(info, devices[i]);
    });
    if (options.settings.bitwise && !info.has_bitwise && !indices.empty()) {
      add_skipped(skipped, info.name, {"no bitwise mode; run without --bitwise"});
    } else {
      add_devices(info, indices, options, ranks, selection);
    }
  }
  note_missing_gpus(backends, apis_with_gpu, apis_without, skipped);
  if (Ranks::library().empty()) {
    add_skipped(skipped, "MPI",
                {"not built; install libopenmpi-dev, and build from source with scripts/build.sh"});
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

void check_baseline(const Baseline& baseline, std::span<const Candidate> candidates) {
  if (baseline.row.empty()) return;
  std::set<std::string> names;
  for (const Candidate& c : candidates) names.insert(c.info->name);
  if (!names.contains(baseline.row))
    refuse("--relative-to '{}' names no row; choose from: {}", baseline.row, listed(names));
  const auto is_gated = [&](const Candidate& c) {
    return !c.info->plugin.empty() && c.info->name != baseline.row;
  };
  if (baseline.percent && std::ranges::none_of(candidates, is_gated))
    throw InputError("--fail-above needs a --plugin other than the row of --relative-to");
}

}  // namespace

bool runs_by_default(const BackendInfo& info, const Device& device) {
  return info.by_default == ByDefault::kAlways ||
         (info.by_default == ByDefault::kOnGpu && device.is_gpu);
}

bool same_gpu(const Device& a, const Device& b) {
  if (!a.is_gpu || !b.is_gpu) return false;
  if (!a.bus_id.empty() && !b.bus_id.empty()) {
    const std::string first = lower_case(a.bus_id), second = lower_case(b.bus_id);
    return first.ends_with(second) || second.ends_with(first);
  }
  return a.name.find(b.name) != std::string::npos || b.name.find(a.name) != std::string::npos;
}

void release_other_apis(std::span<const Candidate> next) {
  if (std::ranges::none_of(next, [](const Candidate& c) { return c.device.is_gpu; })) return;
  for (const BackendInfo& info : all_backends()) {
    const auto needs_it = [&](const Candidate& c) {
      return c.device.is_gpu && c.context() == info.api;
    };
    if (info.release && std::ranges::none_of(next, needs_it)) info.release();
  }
}

bool is_row_of(const Result& row, const Candidate& c) {
  return row.backend == c.info->name && row.device_number == c.settings.device &&
         row.device.name == c.device.name && row.asked_threads == c.settings.threads &&
         (!c.info->has_isa || row.asked_isa == c.settings.isa) && row.plugin == c.info->plugin;
}

Selection select(const BenchOptions& options, const Ranks& ranks,
                 const std::vector<BackendInfo>& backends) {
  // The first question to an API starts its driver.
  std::map<std::string, double> driver_seconds;
  for (const BackendInfo& info : backends) {
    const bool is_wanted = options.all_backends ||
                           (options.backends.empty() && !options.no_backends) ||
                           std::ranges::count(options.backends, info.name) > 0;
    if (!is_wanted || !info.run_fmas || driver_seconds.contains(info.api)) continue;
    const Stopwatch watch;
    devices_or_none(info);
    driver_seconds[info.api] = watch.seconds();
  }

  Selection selection;
  for (const std::string& name : options.backends) {
    const BackendInfo& info = find_backend(name);
    std::vector<int> indices = required_devices(info, options.device);
    if (options.default_devices)
      std::erase_if(indices, [&](int i) { return !runs_by_default(info, info.devices()[i]); });
    if (options.settings.bitwise) require_bitwise(info);
    if (!options.all_backends) add_devices(info, indices, options, ranks, selection);
  }
  if ((options.backends.empty() && !options.no_backends) || options.all_backends)
    add_unnamed(backends, options, ranks, selection);
  add_kernels(options, selection);
  if (selection.candidates.empty())
    throw InputError("there is no back end and no kernel to measure");

  std::vector<std::string> names;
  for (Candidate& candidate : selection.candidates) {
    names.push_back(candidate.info->name);
    candidate.driver_seconds =
        std::max(driver_seconds[candidate.info->api], driver_seconds[candidate.context()]);
  }
  ranks.require_same("back ends, so name common ones with --backend", listed(names, ","));
  ranks.require_same(
      "flags, so give all the same ones",
      fmt::format("--repetitions {}{}{}{}", options.repetitions,
                  options.settings.bitwise ? " --bitwise" : "", options.profile ? " --profile" : "",
                  options.baseline.row.empty() ? "" : " --relative-to " + options.baseline.row));
  check_baseline(options.baseline, selection.candidates);
  return selection;
}

}  // namespace stripmlem
