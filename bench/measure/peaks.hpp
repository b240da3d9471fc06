#pragma once

#include <map>

#include "bench/measure/sampler.hpp"

namespace stripmlem {

/// The FMA peak in each round, for each number of threads and each GPU. It is probed when a row
/// first needs it.
class Peaks {
 public:
  Peaks(const RunContext& run, int most_threads) : run_(run), most_threads_(most_threads) {}

  /// The most that a row has asked for.
  int most_threads() const { return most_threads_; }

  void begin_round();
  PeakProbe cpu(int threads);
  double gpu(const Candidate& candidate);

  /// Over all rounds so far; 0 if there was no probe.
  double median_flops(int threads) const;
  ProbeLoad load(int threads) const;

 private:
  double over_rounds(int threads, double PeakProbe::*figure, double share) const;

  const RunContext& run_;
  int most_threads_;
  double round_began_ = -1;
  std::map<int, PeakProbe> cpu_;               ///< This round's peak, by number of threads.
  std::map<std::string, double> gpu_;          ///< This round's peak, by GPU.
  std::map<int, std::vector<PeakProbe>> all_;  ///< Of the CPU, in all rounds.
};

}  // namespace stripmlem
