#include "common/mlem.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cfloat>
#include <cmath>

#include "common/error.hpp"
#include "common/message.hpp"
#include "common/platform/host.hpp"
#include "common/platform/isa.hpp"
#include "common/schedule/model.hpp"

namespace stripmlem {

const std::vector<std::string>& code_paths() {
  static const std::vector<std::string> paths = {"cpu-shape",    "gpu-shape",        "no-images",
                                                 "no-subgroups", "no-int64-atomics", "unsorted"};
  return paths;
}

void check(const Settings& settings) {
  if (settings.threads < 0 || settings.threads > kMaxThreads) {
    throw InputError(
        message("--threads is {}; it must be from 1 to {}", settings.threads, kMaxThreads));
  }
  if (settings.block_size < 0 || settings.grid_size < 0) {
    throw InputError(message("--block-size and --grid-size must be positive"));
  }
  choose_isa(settings.isa);
  for (const std::string& path : settings.force) {
    if (std::ranges::count(code_paths(), path) == 0) {
      throw InputError(
          message("--force '{}' is unknown; choose from: {}", path, fmt::join(code_paths(), ", ")));
    }
  }
}

void check(const Scanner& scanner, const Image& rho) {
  if (rho.rows != scanner.rows() || rho.cols != scanner.cols() ||
      rho.values.size() != static_cast<std::size_t>(rho.rows) * rho.cols) {
    throw InputError(fmt::format("the image has {} x {} pixels, and the scanner's has {} x {}",
                                 rho.rows, rho.cols, scanner.rows(), scanner.cols()));
  }
  const auto bad =
      std::ranges::find_if(rho.values, [](double v) { return !(v >= 0 && std::isfinite(v)); });
  if (bad != rho.values.end()) {
    const auto pixel = bad - rho.values.begin();
    throw InputError(
        fmt::format("the image holds {} in row {}, column {}; it must be finite and not negative",
                    *bad, pixel / rho.cols, pixel % rho.cols));
  }
}

std::unique_ptr<Backend> make_backend(const BackendInfo& info, const Scanner& scanner,
                                      EventSpan events, Settings settings) {
  check(settings);
  check(scanner);
  if (settings.threads == 0) settings.threads = default_threads();
  settings.threads = std::min(settings.threads, thread_limit());
  const std::vector<Device> found = info.devices();
  const auto devices = static_cast<int>(found.size());
  if (settings.device < 0 || settings.device >= devices) {
    throw InputError(fmt::format("{} has no device {}; it has 0 to {}", info.name, settings.device,
                                 devices - 1));
  }
  if (const std::string& why = found[settings.device].unavailable; !why.empty())
    throw Unavailable(why);
  if (settings.bitwise) {
    if (!info.has_bitwise) throw InputError(info.name + " has no bitwise mode");
    check_bitwise(scanner, events.size());
  }
  check(scanner, events, settings.threads);
  return info.create(scanner, events, settings);
}

Mlem::Mlem(const BackendInfo& info, const Scanner& scanner, EventSpan events,
           const Settings& settings, const Ranks& ranks, SystemModel model)
    : scanner_(scanner), bitwise_(settings.bitwise), ranks_(ranks), model_(model) {
  ranks.together([&] {
    if (model == SystemModel::kFiducial) {
      check(settings);
      sensitivity_ = fiducial_sensitivity(scanner, settings.threads);
      check(scanner, events, 1);  // A broken event is an error, not one to leave out.
      const auto keeps = [reach = fiducial_reach(scanner)](const Event& e) {
        return is_fiducial(e, reach);
      };
      left_out_ = events.size() - std::ranges::count_if(events, keeps);
      if (left_out_ > 0) {
        kept_.resize(events.size() - left_out_);
        std::ranges::copy_if(events, kept_.begin(), keeps);
        events = kept_;
      }
    }
    backend_ = make_backend(info, scanner, events, settings);
  });
  if (model == SystemModel::kFiducial) left_out_ = ranks.sum(left_out_);
  if (bitwise_) check_bitwise(scanner, ranks.sum(std::uint64_t{events.size()}));
}

/// In the fiducial model the back end gets the activity, and what it returns is the next ρ′.
Update Mlem::iterate(const Image& rho) {
  if (model_ == SystemModel::kPaper) return backend_->iterate(rho);
  Image activity = rho;
  double expected = 0;
  for (std::size_t i = 0; i < rho.values.size(); ++i) {
    const double seen = sensitivity_.values[i];
    activity.values[i] = seen > 0 ? std::min(rho.values[i] / seen, DBL_MAX) : 0;
    expected += seen > 0 ? rho.values[i] : 0;
  }
  Update update = backend_->iterate(activity);
  if (ranks_.is_root()) update.log_likelihood -= expected;
  return update;
}

Update Mlem::run(const Image& rho, int iterations, const Observer& observe) {
  if (iterations < 1) throw InputError("the number of iterations must be at least 1");
  const auto pixels = static_cast<std::size_t>(scanner_.rows()) * scanner_.cols();
  Update update;
  for (int done = 0; done < iterations; ++done) {
    // All that can fail happens inside join(), which passes the failure on to the other ranks.
    update = ranks_.join(pixels, bitwise_, [&] {
      if (done == 0) check(scanner_, rho);
      if (done > 0 && observe) observe(done, update);
      return iterate(done == 0 ? rho : update.image);
    });
  }
  if (observe) observe(iterations, update);
  return update;
}

const Ranks& Mlem::single_process() {
  static const Ranks ranks;
  return ranks;
}

}  // namespace stripmlem
