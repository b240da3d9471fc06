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
  /// The events are its own copy, as `rho` is in each iteration: it cannot harm another row.
  std::function<Iterate(const Scanner&, Events, int threads)> set_up;
};

BackendInfo as_backend(const UserKernel& kernel);

/// Their rows' names: each file's name without its extension, after as many of its folders as tell
/// it from the others, such as "old-k" and "new-k".
std::vector<std::string> plugin_names(const std::vector<std::string>& paths);

/// A shared library with the functions of <stripmlem/plugin.h>. Throws InputError if it is none.
UserKernel load_plugin(const std::string& path, const std::string& name);

}  // namespace stripmlem
