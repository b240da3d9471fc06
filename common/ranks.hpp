#pragma once

#include <cstdint>
#include <exception>
#include <functional>
#include <span>
#include <string>

#include "common/backend.hpp"

namespace stripmlem {

/// The processes that share one list of events. A default-constructed one is a single process, in
/// which every call is local and MPI is never touched.
///
/// All ranks make the same calls in the same order. Each collective first asks whether any rank has
/// failed, and a failing rank answers that from run_collectively(). So all ranks throw the same
/// error, and none waits for ever.
class Ranks {
 public:
  Ranks() = default;
  /// Starts MPI if a launcher such as mpirun or srun started this process. Throws InputError if it
  /// started several, and MPI cannot join them.
  Ranks(int* argc, char*** argv);
  Ranks(const Ranks&) = delete;
  Ranks& operator=(const Ranks&) = delete;
  ~Ranks();

  /// A single process that lives as long as the program.
  static const Ranks& alone();

  Share share() const { return share_; }
  int count() const { return share_.parts; }
  bool is_root() const { return share_.index == 0; }
  /// This rank's place among those of its node.
  Share on_node() const { return on_node_; }
  /// The threads that this rank can run without taking CPUs from the others.
  int threads() const;
  /// The MPI library of this build, or "" if it has none.
  static std::string library();

  /// Runs `work`. If it throws on any rank, this throws the lowest such rank's error on all.
  void run_collectively(const std::function<void()>& work) const;

  /// Throws InputError on all ranks unless they have the same `value`. `what` names such values.
  void require_same(const std::string& what, const std::string& value) const;

  void barrier() const { agree(nullptr); }
  std::uint64_t sum(std::uint64_t value) const;
  double sum(double value) const;
  double max(double value) const;
  /// Sums each of `values` in place.
  void add_up(std::span<std::uint64_t> values) const;

  /// Runs `iterate` and adds up all ranks' results in one all-reduce, which also carries the news
  /// of a failure. Nothing may throw between the previous collective and this call.
  Update join(std::size_t pixels, bool exact, const std::function<Update()>& iterate) const;

 private:
  void agree(const std::exception_ptr& error) const;

  bool started_ = false;
  Share share_;
  Share on_node_;
  int threads_ = 0;
};

}  // namespace stripmlem
