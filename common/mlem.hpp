#pragma once

#include <functional>
#include <memory>

#include "common/backend.hpp"
#include "common/platform/ranks.hpp"

namespace stripmlem {

/// The names that Settings::force may hold (docs/backends.md).
const std::vector<std::string>& code_paths();

/// Throws InputError if a value is out of range, whatever the back end.
void check(const Settings& settings);

/// Throws InputError unless `rho` has the scanner's shape, and is finite and not negative.
void check(const Scanner& scanner, const Image& rho);

/// Checks all arguments, then sets a back end up. `events` must outlive it.
std::unique_ptr<Backend> make_backend(const BackendInfo& info, const Scanner& scanner,
                                      EventSpan events, Settings settings = {});

/// List-mode MLEM over the events of all ranks.
class Mlem {
 public:
  /// Called with each iteration's number, from 1, and its result. It makes no call of `ranks`.
  using Observer = std::function<void(int iteration, const Update& update)>;

  /// `events` are this rank's share. They and `ranks` must outlive this object.
  Mlem(const BackendInfo& info, const Scanner& scanner, EventSpan events,
       const Settings& settings = {}, const Ranks& ranks = single_process());

  /// `iterations` >= 1 iterations from `rho`. Returns the last.
  Update run(const Image& rho, int iterations, const Observer& observe = {});
  Placement placement() const { return backend_->placement(); }

 private:
  static const Ranks& single_process();

  Scanner scanner_;
  bool bitwise_;
  const Ranks& ranks_;
  std::unique_ptr<Backend> backend_;
};

}  // namespace stripmlem
