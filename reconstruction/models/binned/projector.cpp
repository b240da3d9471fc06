#include "reconstruction/models/binned/projector.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "common/platform/workers.hpp"
#include "reconstruction/models/binned/histogram.hpp"

namespace stripmlem::binned {
namespace {

// The image is scaled to this peak, and a pixel below the floor is taken as 0. That keeps every
// product within the normal floats.
constexpr int kPeakExponent = 40;
constexpr double kFloor = 0x1p-10;
constexpr double kLeastKept = 0.02;  // Of a pixel's events. Below that, S is not accurate.

}  // namespace

Projector::Projector(const BinnedPlan& plan, const Kernel& kernel, int threads)
    : plan_(plan),
      kernel_(kernel),
      threads_(threads),
      slice_count_(plan.bins.bin_phases * plan.bins.l.count),
      sheet_floats_(static_cast<std::size_t>(plan.bins.d.count) * plan.bins.periods),
      workers_(threads),
      lines_(static_cast<std::size_t>(plan.lines()) * plan.pitch, 0.0f),
      back_(lines_.size()),
      slices_(zeroed_buffer<float>(slice_count_ * slice_floats(plan))),
      sensitivity_(plan.sensitivity) {}

Projector::Worker& Projector::worker(int number) {
  Worker& own = workers_[number];
  if (own.sheet.empty()) {
    own.scratch.assign(scratch_floats(plan_), 0.0f);
    own.sheet.assign(sheet_floats_, 0.0f);
  }
  return own;
}

void Projector::for_each_slice(const std::function<void(int, float*, float*)>& work) {
  for_each_task(threads_, slice_count_, [&](int thread, int number) {
    work(number, &slices_[number * slice_floats(plan_)], worker(thread).sheet.data());
  });
}

/// Calls `visit(place in the sheet, place in the histogram)` for a slice's bins inside the
/// intervals.
template <class Visit>
void Projector::for_each_bin(int slice, const Visit& visit) const {
  const Bins& bins = plan_.bins;
  const std::size_t l = slice % bins.l.count;
  const std::size_t phase = slice / bins.l.count;
  for (int d = 0; d < bins.d.count; ++d) {
    const Interval interval = plan_.d_intervals[d / kBlock];
    const std::size_t row = (l * bins.d.count + d) * bins.m.count + phase;
    for (int period = interval.first; period < interval.first + interval.width; ++period) {
      visit(d * bins.periods + period, row + static_cast<std::size_t>(period) * bins.bin_phases);
    }
  }
}

/// Fills the slices, and returns the activity that a 1 in them stands for.
double Projector::spread(const Image& activity) {
  int exponent = 0;
  std::frexp(std::max<double>(std::ranges::max(activity.values), most_background_), &exponent);
  const double scale = std::ldexp(1.0, kPeakExponent - std::max(exponent, -900));
  for (int row = 0; row < plan_.rows; ++row) {
    for (int col = 0; col < plan_.cols; ++col) {
      const double value = activity(row, col) * scale;
      lines_[plan_.place(row, col)] = value >= kFloor ? static_cast<float>(value) : 0;
    }
  }
  for_each_task(threads_, plan_.bins.angles, [&](int thread, int angle) {
    kernel_.spread(plan_, angle, lines_.data(), worker(thread).scratch.data(), slices_.data());
  });
  return 1 / scale;
}

Image Projector::gather() {
  std::ranges::fill(back_, 0.0f);
  Image image(plan_.rows, plan_.cols);
  for_each_task(threads_, plan_.padded_rows / kBlock, [&](int thread, int block) {
    kernel_.gather(plan_, block, slices_.data(), worker(thread).scratch.data(), back_.data());
    for (int row = block * kBlock; row < std::min((block + 1) * kBlock, plan_.rows); ++row) {
      for (int col = 0; col < plan_.cols; ++col) image(row, col) = back_[plan_.place(row, col)];
    }
  });
  return image;
}

std::vector<float> Projector::expected(const Image& activity) {
  const double unit = spread(activity);
  std::vector<float> values(plan_.bins.size());
  for_each_slice([&](int number, float* slice, float* sheet) {
    kernel_.to_sheet(plan_, slice, sheet);
    for_each_bin(number, [&](int place, std::size_t bin) {
      values[bin] = static_cast<float>(unit * sheet[place]);
    });
  });
  for (std::size_t bin = 0; bin < corrections_.background.size(); ++bin)
    values[bin] += corrections_.background[bin];
  for (std::size_t bin = 0; bin < corrections_.factors.size(); ++bin)
    values[bin] *= corrections_.factors[bin];
  return values;
}

std::vector<float> Projector::expected_plain(const Image& activity) {
  return sharpened(bins(), expected(activity), -bins().sharpening);
}

Image Projector::back_project(std::span<const float> values) {
  for_each_slice([&](int number, float* slice, float* sheet) {
    for_each_bin(number, [&](int place, std::size_t bin) { sheet[place] = values[bin]; });
    kernel_.from_sheet(plan_, sheet, slice);
  });
  return gather();
}

void Projector::set_corrections(Corrections corrections) {
  corrections_ = std::move(corrections);
  sensitivity_ = plan_.sensitivity;
  if (!corrections_.factors.empty()) {
    const Image kept = back_project(corrections_.factors);
    for (std::size_t i = 0; i < kept.values.size(); ++i) {
      double& seen = sensitivity_.values[i];
      seen = kept.values[i] > kLeastKept * seen ? kept.values[i] : 0;
    }
  }
  const std::vector<float>& background = corrections_.background;
  most_background_ = background.empty() ? 0 : std::ranges::max(background);
  background_.assign(background.empty() ? 0 : slice_count_ * sheet_floats_, 0.0f);
  for (int number = 0; number < slice_count_ && !background.empty(); ++number) {
    for_each_bin(number, [&](int place, std::size_t bin) {
      background_[number * sheet_floats_ + place] = background[bin];
    });
  }
}

Image Projector::flat_start(Image support) const {
  double seen = 0;
  for (std::size_t i = 0; i < support.values.size(); ++i)
    seen += support.values[i] > 0 ? sensitivity_.values[i] : 0;
  // Without a background, MLEM does not depend on the level.
  const double events = std::accumulate(slice_events_.begin(), slice_events_.end(), 0.0);
  const double level = background_.empty() ? 1 : events / seen;
  for (std::size_t i = 0; i < support.values.size(); ++i)
    support.values[i] = support.values[i] > 0 && sensitivity_.values[i] > 0 ? level : 0;
  return support;
}

void Projector::set_counts(std::span<const float> counts) {
  counts_ = counts;
  sheets_.resize(slice_count_ * sheet_floats_);
  slice_events_.resize(slice_count_);
  for_each_task(threads_, slice_count_, [&](int /*thread*/, int number) {
    double events = 0;
    float* const sheet = &sheets_[number * sheet_floats_];
    for_each_bin(number, [&](int place, std::size_t bin) {
      sheet[place] = counts[bin];
      if (counts[bin] != 0) events += counts[bin];
    });
    slice_events_[number] = events;
  });
}

/// Shares the events of the merged pixels out in proportion to their sensitivities.
void Projector::merge_ends(Image& rho) const {
  const int count = corrections_.merged_columns;
  for (int row = 0; row < rho.rows; ++row) {
    for (const int first : {0, rho.cols - count}) {
      double events = 0, seen = 0;
      for (int col = first; col < first + count; ++col) {
        events += rho(row, col);
        seen += rho(row, col) > 0 ? sensitivity_(row, col) : 0;
      }
      for (int col = first; col < first + count; ++col) {
        if (rho(row, col) > 0) rho(row, col) = events * sensitivity_(row, col) / seen;
      }
    }
  }
}

Update Projector::iterate(const Image& activity) {
  const double unit = spread(activity);
  std::vector<double> logs(slice_count_);
  std::vector<double> used = slice_events_;
  for_each_slice([&](int number, float* slice, float* sheet) {
    if (used[number] == 0) {
      std::fill_n(slice, slice_floats(plan_), 0.0f);
      return;
    }
    kernel_.to_sheet(plan_, slice, sheet);
    if (!background_.empty()) {
      const float* background = &background_[number * sheet_floats_];
      const auto scale = static_cast<float>(1 / unit);
      for (std::size_t i = 0; i < sheet_floats_; ++i) sheet[i] += scale * background[i];
    }
    const Fit fit = kernel_.divide(plan_, &sheets_[number * sheet_floats_], sheet);
    logs[number] = fit.logs;
    if (fit.has_unused) {
      double events = 0;
      for_each_bin(number, [&](int place, std::size_t bin) {
        events += sheet[place] > 0 ? counts_[bin] : 0;
      });
      used[number] = events;
    }
    kernel_.from_sheet(plan_, sheet, slice);
  });

  Update update{gather()};
  double all_used = 0;  // An event on the rim of what the image reaches is used in part.
  for (int number = 0; number < slice_count_; ++number) {
    all_used += used[number];
    update.log_likelihood += logs[number];
  }
  update.used = std::llround(all_used);
  update.log_likelihood += all_used * std::log(unit / plan_.bins.volume());
  double detected = 0;
  for (int row = 0; row < plan_.rows; ++row) {
    for (int col = 0; col < plan_.cols; ++col) {
      update.image(row, col) *= lines_[plan_.place(row, col)] * (1.0 / kRatioScale);
      detected += sensitivity_(row, col) * activity(row, col);
    }
  }
  update.log_likelihood -= detected;
  if (corrections_.merged_columns > 1) merge_ends(update.image);
  return update;
}

}  // namespace stripmlem::binned
