#include "bench/measure/peaks.hpp"

namespace stripmlem {

void Peaks::begin_round() {
  constexpr double kLeastSeconds = 0.15;  // Shorter rounds share a probe, which would outlast them.
  const double now = run_.now();
  if (round_began_ >= 0 && now - round_began_ < kLeastSeconds) return;
  round_began_ = now;
  cpu_.clear();
  gpu_.clear();
}

PeakProbe Peaks::cpu(int threads) {
  if (!cpu_.contains(threads))
    all_[threads].push_back(cpu_[threads] = run_.instruments.cpu_peak(threads, run_.ranks));
  return cpu_[threads];
}

double Peaks::gpu(const Candidate& c) {
  if (!c.info->run_fmas) return 0;
  const std::string device = c.info->api + std::to_string(c.settings.device);
  if (run_.on_any_rank(!gpu_.contains(device)))
    gpu_[device] = run_.instruments.gpu_peak(*c.info, c.settings, run_.ranks);
  return gpu_[device];
}

double Peaks::over_rounds(int threads, double PeakProbe::*figure, double share) const {
  if (!all_.contains(threads)) return 0;
  std::vector<double> values;
  for (const PeakProbe& probe : all_.at(threads)) values.push_back(probe.*figure);
  return quantile(values, share);
}

double Peaks::median_flops(int threads) const {
  return over_rounds(threads, &PeakProbe::flops, 0.5);
}

ProbeLoad Peaks::load(int threads) const {
  if (!all_.contains(threads)) return {};
  const double range =
      over_rounds(threads, &PeakProbe::flops, 0.75) - over_rounds(threads, &PeakProbe::flops, 0.25);
  return {all_.at(threads).size() >= 4 ? range / median_flops(threads) : 0,
          over_rounds(threads, &PeakProbe::off_cpu, 0.5)};
}

}  // namespace stripmlem
