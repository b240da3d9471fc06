#include "bench/plan/plugin.hpp"

#include <dlfcn.h>
#include <fmt/format.h>
#include <stripmlem/plugin.h>

#include <cmath>
#include <filesystem>

#include "bench/data/checksum.hpp"
#include "common/errors/message.hpp"
#include "common/platform/machine.hpp"
#include "common/platform/stopwatch.hpp"
#include "io/source.hpp"

namespace stripmlem {
namespace {

/// Whatever a user's code throws fails its row, and does not end the run as an InputError would.
/// Its own threads get all CPUs, also where OpenMP has bound the calling thread to one.
template <class Call>
auto guarded(const Call& call) {
  try {
    const AllCpus unpinned;
    return call();
  } catch (const std::bad_alloc&) {
    throw;
  } catch (const std::exception& error) {
    throw std::runtime_error(error.what());
  } catch (const Interrupted&) {
    throw;
  } catch (...) {
    throw std::runtime_error("it threw an exception that is no std::exception");
  }
}

class UserBackend final : public Backend {
 public:
  UserBackend(const Scanner& scanner, EventSpan events, const Settings& settings,
              const UserKernel& kernel)
      : threads_(kernel.gpu.empty() ? settings.threads : 0), next_(scanner.image(NAN)) {
    const Stopwatch watch;
    Events own(events.size());
    // The threads fill it as they do the original, which spreads it over their NUMA nodes.
#pragma omp parallel for num_threads(settings.threads)
    for (std::size_t i = 0; i < events.size(); ++i) own[i] = events[i];
    copy_seconds_ = watch.seconds();
    iterate_ = guarded([&] { return kernel.set_up(scanner, std::move(own), settings.threads); });
  }

  /// A pixel that the kernel does not write then fails the validation.
  void prepare() override { std::ranges::fill(next_.values, NAN); }
  Update iterate(const Image& rho) override {
    rho_ = rho;
    guarded([&] { iterate_(rho_, next_); });
    return {next_};
  }
  /// The copy of the events is no part of the kernel's set-up.
  Placement placement() const override {
    return {.threads = threads_, .tuning_seconds = copy_seconds_};
  }

 private:
  int threads_;
  double copy_seconds_ = 0;
  Image rho_, next_;
  UserKernel::Iterate iterate_;
};

/// A library that stays loaded, as its runtime may have threads.
class Library {
 public:
  explicit Library(const std::string& path)
      : handle_(dlopen(std::filesystem::absolute(path).c_str(), RTLD_NOW | RTLD_LOCAL)) {
    if (handle_ == nullptr) throw std::runtime_error(fmt::format("cannot load it: {}", dlerror()));
    create = required<decltype(create)>("stripmlem_plugin_create");
    iterate = required<decltype(iterate)>("stripmlem_plugin_iterate");
    destroy = required<decltype(destroy)>("stripmlem_plugin_destroy");
  }

  /// Calls one of the optional functions, or gives 0 if there is none.
  template <class T>
  T ask(const char* name) const {
    const auto function = reinterpret_cast<T (*)()>(dlsym(handle_, name));
    return function != nullptr ? function() : T{};
  }

  [[noreturn]] void fail(const std::string& what) const {
    const auto* cause = ask<const char*>("stripmlem_plugin_error");
    throw std::runtime_error(cause != nullptr ? what + ": " + cause : what);
  }

  decltype(&stripmlem_plugin_create) create;
  decltype(&stripmlem_plugin_iterate) iterate;
  decltype(&stripmlem_plugin_destroy) destroy;

 private:
  template <class Function>
  Function required(const char* name) const {
    if (void* symbol = dlsym(handle_, name)) return reinterpret_cast<Function>(symbol);
    throw std::runtime_error(fmt::format(
        "it lacks the function {}; define it, after including <stripmlem/plugin.h>", name));
  }

  void* handle_;
};

UserKernel::Iterate set_up_plugin(const Library& library, const Scanner& s, Events given,
                                  int threads) {
  const auto events = std::make_shared<Events>(std::move(given));
  const auto problem = std::make_shared<stripmlem_problem>(
      stripmlem_problem{s.radius, s.length, s.pixel, s.sigma_z, s.sigma_dl, s.rows(), s.cols(),
                        threads, events->size(), reinterpret_cast<const float*>(events->data())});
  void* created = library.create(problem.get());
  if (created == nullptr) library.fail("stripmlem_plugin_create returned null");
  // The deleter holds the problem and its events, which must outlive the state.
  const std::shared_ptr<void> state(created,
                                    [library, problem, events](void* p) { library.destroy(p); });
  return [library, state](const Image& rho, Image& next) {
    if (const int code = library.iterate(state.get(), rho.values.data(), next.values.data()))
      library.fail(fmt::format("stripmlem_plugin_iterate returned {}", code));
  };
}

}  // namespace

BackendInfo as_backend(const UserKernel& kernel) {
  // The JSON's names of runs have slashes between their parts.
  if (kernel.name.empty() || kernel.name.find('/') != std::string::npos)
    refuse("'{}' cannot name a row; choose a name without a slash", kernel.name);
  std::vector<Device> devices = host_devices();
  if (!kernel.gpu.empty()) devices.assign(1, Device{printable(kernel.gpu), true});
  return {.name = printable(kernel.name),
          .bytes_per_event = 30,  // With its copy of the events.
          .devices = [devices] { return devices; },
          .create = creates<UserBackend>(kernel),
          .same_work = kernel.same_work,
          .api = "plug-in",
          .schedule = printable(kernel.name),
          .plugin = kernel.origin};
}

std::vector<std::string> plugin_names(const std::vector<std::string>& paths) {
  const auto name_of = [](const std::string& path, int folders) {
    std::filesystem::path rest = std::filesystem::absolute(path).lexically_normal();
    std::string name = rest.stem();
    for (; folders > 0 && (rest = rest.parent_path()).has_filename(); --folders)
      name.insert(0, rest.filename().string() + "-");
    return printable(name);
  };
  constexpr int kMostFolders = 16;
  std::vector<std::string> names;
  for (const std::string& path : paths) {
    int folders = 0;
    const auto is_alike = [&](const std::string& other) {
      return name_of(other, folders) == name_of(path, folders);
    };
    while (folders < kMostFolders && std::ranges::count_if(paths, is_alike) > 1) ++folders;
    names.push_back(name_of(path, folders));
  }
  return names;
}

UserKernel load_plugin(const std::string& path, const std::string& name) {
  if (path.ends_with(".py"))
    refuse(
        "--plugin {}: it takes a shared library; time a Python function with "
        "stripmlem.benchmark(), as docs/plugins.md shows",
        path);
  UserKernel kernel{.name = name, .origin = checksum(read_whole(path))};
  try {
    guarded([&] {
      const Library library(path);
      if (const auto* gpu = library.ask<const char*>("stripmlem_plugin_gpu")) kernel.gpu = gpu;
      kernel.same_work = library.ask<int>("stripmlem_plugin_same_work") != 0;
      kernel.set_up = std::bind_front(set_up_plugin, library);
    });
  } catch (const std::runtime_error& error) {
    refuse("--plugin {}: {}", path, error.what());
  }
  return kernel;
}

}  // namespace stripmlem
