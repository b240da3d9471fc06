#include "common/iteration.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <cfloat>
#include <cmath>
#include <numbers>

#include "common/errors/message.hpp"
#include "common/platform/isa.hpp"
#include "common/platform/machine.hpp"

namespace stripmlem {

Update& Update::operator+=(const Update& more) {
  std::ranges::transform(image.values, more.image.values, image.values.begin(), std::plus());
  std::ranges::transform(exact, more.exact, exact.begin(), std::plus());
  for (std::size_t i = 0; i < exact.size(); ++i)
    image.values[i] = std::ldexp(static_cast<double>(exact[i]), -kExactBits);
  used += more.used;
  log_likelihood += more.log_likelihood;
  return *this;
}

std::vector<Device> host_devices() { return {{cpu_name(), false}}; }

const std::vector<std::string>& code_paths() {
  static const std::vector<std::string> paths = {"cpu-shape",    "gpu-shape",        "no-images",
                                                 "no-subgroups", "no-int64-atomics", "unsorted"};
  return paths;
}

void check(const Settings& settings) {
  if (settings.threads < 0 || settings.threads > kMaxThreads)
    refuse("{} is {}; it must be from 1 to {}", option::kThreads, settings.threads, kMaxThreads);
  if (settings.block_size < 0 || settings.grid_size < 0)
    refuse("{} and {} must be positive", option::kBlockSize, option::kGridSize);
  if (settings.isa != kScalarIsa) choose_isa(settings.isa);
  for (const std::string& path : settings.force) {
    if (std::ranges::count(code_paths(), path) == 0)
      refuse("{} '{}' is unknown; choose from: {}", option::kForce, path, listed(code_paths()));
  }
}

void check(const Scanner& scanner, const Image& rho) {
  if (rho.rows != scanner.rows() || rho.cols != scanner.cols() ||
      rho.values.size() != static_cast<std::size_t>(rho.rows) * rho.cols)
    refuse("the image has {} x {} pixels, and the scanner's has {} x {}", rho.rows, rho.cols,
           scanner.rows(), scanner.cols());
  const auto bad =
      std::ranges::find_if(rho.values, [](double v) { return !(v >= 0 && std::isfinite(v)); });
  if (bad != rho.values.end()) {
    const auto pixel = bad - rho.values.begin();
    refuse("the image holds {} in row {}, column {}; it must be finite and not negative", *bad,
           pixel / rho.cols, pixel % rho.cols);
  }
}

void check_bitwise(const Scanner& scanner, std::uint64_t events) {
  // An event adds up to 2^30 to a 64-bit sum. And each pixel's share of an event is rounded to
  // 2^-30, which must stay within the tolerance for a single event.
  constexpr std::uint64_t kMostEvents = 16'000'000'000;
  constexpr double kMostPixels = 40'000;
  if (events > kMostEvents)
    refuse("{} sums at most {} events in its integers, not {}", option::kBitwise, kMostEvents,
           events);
  const double ellipse = std::numbers::pi * std::sqrt(4.5) * scanner.sigma_z * 1.5 *
                         scanner.sigma_dl / (scanner.pixel * scanner.pixel);
  if (ellipse > kMostPixels)
    refuse(
        "{} resolves ellipses of up to {:.0f} pixels, and this scanner's have {:.0f}; "
        "choose a larger {}",
        option::kBitwise, kMostPixels, ellipse, option::kPixel);
}

std::unique_ptr<Backend> make_backend(const BackendInfo& info, const Scanner& scanner,
                                      EventSpan events, Settings settings) {
  check(settings);
  check(scanner);
  if (settings.threads == 0) settings.threads = default_threads();
  settings.threads = std::min(settings.threads, thread_limit());
  const std::vector<Device> found = info.devices();
  const auto devices = static_cast<int>(found.size());
  if (settings.device < 0 || settings.device >= devices)
    refuse("{} has no device {}; it has 0 to {}", info.name, settings.device, devices - 1);
  if (const std::string& why = found[settings.device].unavailable; !why.empty())
    throw Unavailable(why);
  if (settings.isa == kScalarIsa && (!info.has_scalar || settings.bitwise))
    refuse("{} needs {} or omp-simd, and no {}", option::kIsa(kScalarIsa, true),
           option::kBackend("simd-warp", true), option::kBitwise);
  if (settings.bitwise) {
    if (!info.has_bitwise) throw InputError(info.name + " has no bitwise mode");
    check_bitwise(scanner, events.size());
  }
  check(scanner, events, settings.threads);
  return info.create(scanner, events, settings);
}

JointBackend::JointBackend(const BackendInfo& info, const Scanner& scanner, EventSpan events,
                           const Settings& settings, const Ranks& ranks)
    : ranks_(ranks), bitwise_(settings.bitwise) {
  ranks.run_collectively([&] { backend_ = make_backend(info, scanner, events, settings); });
  if (bitwise_) check_bitwise(scanner, ranks.sum(std::uint64_t{events.size()}));
}

std::optional<Update> JointBackend::iterate_share(const Image& rho, Share share) {
  bool is_able = true;
  Update update = ranks_.join(rho.values.size(), bitwise_, [&] {
    std::optional<Update> mine = backend_->iterate_share(rho, share);
    is_able = mine.has_value();
    return is_able ? std::move(*mine) : Update{Image(rho.rows, rho.cols)};
  });
  return ranks_.max(is_able ? 0 : 1) == 0 ? std::optional(std::move(update)) : std::nullopt;
}

void run_iterations(const Ranks& ranks, const std::function<bool()>& step,
                    const std::function<bool()>& observe) {
  for (bool goes_on = true; goes_on;) {
    ranks.run_collectively([&] {
      goes_on = step();
      goes_on &= ranks.max(observe() ? 0 : 1) == 0;
    });
  }
}

Image detected(Image activity, const Image& sensitivity) {
  for (std::size_t i = 0; i < activity.values.size(); ++i)
    activity.values[i] *= sensitivity.values.at(i);
  return activity;
}

Image emitted(Image rho, const Image& sensitivity) {
  for (std::size_t i = 0; i < rho.values.size(); ++i) {
    const double seen = sensitivity.values.at(i);
    rho.values[i] = seen > 0 ? std::min(rho.values[i] / seen, DBL_MAX) : 0;
  }
  return rho;
}

std::string digest(const Image& image) {
  std::uint64_t hash = 0xCBF29CE484222325;
  for (const double value : image.values) {
    const auto bits = std::bit_cast<std::uint64_t>(value);
    for (int shift = 0; shift < 64; shift += 8) {
      hash = (hash ^ (bits >> shift & 0xFF)) * 0x100000001B3;
    }
  }
  return fmt::format("{:016x}", hash);
}

}  // namespace stripmlem
