#include "backends/opencl/loader.hpp"

#include <dlfcn.h>
#include <fmt/format.h>
#include <unistd.h>

#include <cstdlib>
#include <filesystem>
#include <sstream>
#include <string>

#include "common/errors/error.hpp"
#include "common/platform/machine.hpp"
#include "common/platform/system.hpp"

namespace stripmlem::opencl {
namespace {

namespace fs = std::filesystem;

// A driver maps a whole compiler, and a heap and a stack for each of its threads. With less address
// space than this it hangs or aborts, and takes the process with it.
constexpr std::uint64_t kDriverBytes = std::uint64_t{800} << 20;
constexpr std::uint64_t kDriverBytesPerCpu = std::uint64_t{80} << 20;

std::string variable(const char* name) {
  const char* value = std::getenv(name);
  return value != nullptr ? value : "";
}

/// Whether `folder` can be written to, or made.
bool is_usable(fs::path folder) {
  std::error_code error;
  while (!fs::exists(folder, error) && folder.has_relative_path()) folder = folder.parent_path();
  if (folder.empty()) folder = ".";
  // Only a trial tells: root may write anywhere, but not on a read-only file system.
  std::string trial = folder / ".stripmlem-XXXXXX";
  return mkdtemp(trial.data()) != nullptr && rmdir(trial.c_str()) == 0;
}

/// PoCL offers no device unless it can write its cache. If its usual folder will not do, this gives
/// it one for as long as the process lives. Returns false if there is none.
bool provide_cache() {
  std::string usual = variable("POCL_CACHE_DIR");
  if (usual.empty() && !variable("XDG_CACHE_HOME").empty())
    usual = variable("XDG_CACHE_HOME") + "/pocl/kcache";
  if (usual.empty())
    usual = (variable("HOME").empty() ? "/tmp" : variable("HOME") + "/.cache") + "/pocl/kcache";
  if (is_usable(usual)) return true;
  static std::string temporary;
  for (const std::string& parent :
       {variable("TMPDIR"), std::string("/tmp"), std::string("/dev/shm")}) {
    temporary = parent + "/stripmlem-pocl-XXXXXX";
    if (parent.empty() || mkdtemp(temporary.data()) == nullptr) continue;
    setenv("POCL_CACHE_DIR", temporary.c_str(), 1);
    std::atexit([] {
      std::error_code ignored;
      fs::remove_all(temporary, ignored);
    });
    return true;
  }
  return false;
}

/// PoCL links its kernels with `ld`, and aborts the process if that is not on PATH.
void provide_linker() {
  const std::string path = variable("PATH");
  std::istringstream folders(path);
  for (std::string folder; std::getline(folders, folder, ':');) {
    if (access((folder + "/ld").c_str(), X_OK) == 0) return;
  }
  setenv("PATH", (path + (path.empty() ? "" : ":") + "/usr/bin:/bin").c_str(), 1);
}

struct Loader {
  void* library = RTLD_DEFAULT;
  std::string failure;
  bool has_cache = true;

  Loader() {
    const std::uint64_t needed = kDriverBytes + kDriverBytesPerCpu * usable_cpus();
    if (const std::uint64_t left = address_space_left(); left < needed) {
      failure = fmt::format(
          "ulimit -v leaves {} MB of address space, and an OpenCL driver needs about {}; raise "
          "that limit",
          left >> 20, needed >> 20);
      return;
    }
    // The process may have one already, as under Oclgrind.
    if (dlsym(RTLD_DEFAULT, "clGetPlatformIDs") == nullptr) {
      library = dlopen(os::opencl_library(), RTLD_NOW | RTLD_GLOBAL);
      if (library == nullptr) {
        failure = fmt::format(
            "no OpenCL loader ({}); install your GPU's OpenCL driver, or pocl-opencl-icd for the "
            "CPU",
            os::opencl_library());
        return;
      }
    }
    has_cache = provide_cache();
    provide_linker();
  }
};

const Loader& loader() {
  static const Loader instance;
  return instance;
}

}  // namespace

void open_loader() {
  if (!loader().failure.empty()) throw Unavailable(loader().failure);
}

void* find_function(const char* name) {
  open_loader();
  void* function = dlsym(loader().library, name);
  if (function == nullptr)
    throw std::runtime_error(fmt::format("the OpenCL loader lacks {}", name));
  return function;
}

const char* cache_trouble() {
  return loader().has_cache ? ""
                            : "PoCL can write its cache nowhere; set POCL_CACHE_DIR to a folder "
                              "that you can write to";
}

}  // namespace stripmlem::opencl
