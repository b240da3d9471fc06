// Users' own kernels as back ends (docs/plugins.md).
#pragma once

#include "common/backend.hpp"

namespace stripmlem {

/// Ends a whole run from inside a kernel, as Ctrl-C in Python does. It is no std::exception, since
/// those fail only their row.
struct Interrupted {};

struct UserKernel {
  /// Writes the next image. It may throw.
  using Iterate = std::function<void(const Image& rho, Image& next)>;

  std::string name;
  std::string origin;  ///< For BackendInfo::plugin.
  std::string gpu;     ///< Its name; empty for a kernel on the CPU.
  bool same_work = false;
  std::function<Iterate(const Scanner&, EventSpan, int threads)> set_up;
};

BackendInfo as_backend(const UserKernel& kernel);

/// A shared library with the functions of <stripmlem/plugin.h>. Throws InputError if the file
/// cannot be read. Any other fault is left for its set-up to throw, so that only its own row fails.
UserKernel load_plugin(const std::string& path);

}  // namespace stripmlem
