// MLEM on a back end: its set-up, one iteration over all ranks, and the loop.
#pragma once

#include "common/ranks.hpp"

namespace stripmlem {

/// The names that Settings::force may hold (docs/backends.md).
const std::vector<std::string>& code_paths();

/// Throws InputError if a value is out of range, whatever the back end.
void check(const Settings& settings);

/// Throws InputError unless `rho` has the scanner's shape, and is finite and not negative.
void check(const Scanner& scanner, const Image& rho);

/// Throws InputError if bitwise mode cannot hold `events` events, of all ranks, on this scanner.
void check_bitwise(const Scanner& scanner, std::uint64_t events);

/// Checks all arguments, then sets a back end up. `events` must outlive it.
std::unique_ptr<Backend> make_backend(const BackendInfo& info, const Scanner& scanner,
                                      EventSpan events, Settings settings = {});

/// A back end on each rank, whose results are added up.
class JointBackend {
 public:
  /// `events` are this rank's share. They and `ranks` must outlive this object.
  JointBackend(const BackendInfo& info, const Scanner& scanner, EventSpan events,
               const Settings& settings, const Ranks& ranks);

  /// As in Backend, with one all-reduce.
  Update iterate(const Image& rho) {
    return ranks_.join(rho.values.size(), bitwise_, [&] { return backend_->iterate(rho); });
  }
  /// Nothing unless every rank's back end takes shares.
  std::optional<Update> iterate_share(const Image& rho, Share share);
  void prepare() { backend_->prepare(); }
  Placement placement() const { return backend_->placement(); }

 private:
  const Ranks& ranks_;
  bool bitwise_;
  std::unique_ptr<Backend> backend_;
};

/// The MLEM loop. `step` does an iteration, and returns whether another is planned. `observe` is
/// called after each, and ends the loop on all ranks if it returns false on any.
void run_iterations(const Ranks& ranks, const std::function<bool()>& step,
                    const std::function<bool()>& observe);

/// The activity: ρ′ over `sensitivity`, and 0 where that is 0.
Image emitted(Image rho, const Image& sensitivity);
/// The inverse: ρ′ from the activity.
Image detected(Image activity, const Image& sensitivity);

/// 16 hexadecimal digits: the 64-bit FNV-1a hash of the pixels as little-endian doubles.
std::string digest(const Image& image);

}  // namespace stripmlem
