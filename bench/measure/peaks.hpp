#pragma once

#include <map>

#include "bench/measure/sampler.hpp"

namespace stripmlem {

/// The FMA peak in each round, for each number of threads and each GPU. It is probed when a row
/// first needs it.
class Peaks {
 public:
  Peaks(const Rig& rig, int most_threads) : rig_(rig), most_threads_(most_threads) {}

  /// The most that a row has asked for.
  int most_threads() const { return most_threads_; }

  void begin_round();
  Burst cpu(int threads);
  double gpu(const Candidate& candidate);

  /// Over all rounds so far; 0 if there was no probe.
  double median_flops(int threads) const;
  ProbeLoad load(int threads) const;

 private:
  double over_rounds(int threads, double Burst::*figure, double share) const;

  const Rig& rig_;
  int most_threads_;
  double round_began_ = -1;
  std::map<int, Burst> cpu_;               ///< In this round,
  std::map<std::string, double> gpu_;      ///< as is this.
  std::map<int, std::vector<Burst>> all_;  ///< Of the CPU, in all rounds.
};

}  // namespace stripmlem
