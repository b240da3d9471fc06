#include "bench/measuring/plugin.hpp"

#include <dlfcn.h>
#include <fmt/format.h>
#include <stripmlem/plugin.h>

#include <cmath>
#include <filesystem>

#include "bench/run/checksum.hpp"
#include "common/errors/message.hpp"
#include "io/source.hpp"

namespace stripmlem {
namespace {

/// Whatever a user's code throws fails its row, and does not end the run as an InputError would.
template <class Call>
auto guarded(const Call& call) {
  try {
    return call();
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
      : threads_(kernel.gpu.empty() ? settings.threads : 0),
        next_(scanner.image(NAN)),
        iterate_(guarded([&] { return kernel.set_up(scanner, events, settings.threads); })) {}

  /// A pixel that the kernel does not write then fails the validation.
  void prepare() override { std::ranges::fill(next_.values, NAN); }
  Update iterate(const Image& rho) override {
    guarded([&] { iterate_(rho, next_); });
    return {next_};
  }
  Placement placement() const override { return {threads_, "-"}; }

 private:
  int threads_;
  Image next_;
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

UserKernel::Iterate set_up_plugin(const Library& library, const Scanner& s, EventSpan events,
                                  int threads) {
  const auto problem = std::make_shared<stripmlem_problem>(
      stripmlem_problem{s.radius, s.length, s.pixel, s.sigma_z, s.sigma_dl, s.rows(), s.cols(),
                        threads, events.size(), reinterpret_cast<const float*>(events.data())});
  void* created = library.create(problem.get());
  if (created == nullptr) library.fail("stripmlem_plugin_create returned null");
  // The deleter holds the problem, which must outlive the state.
  const std::shared_ptr<void> state(created, [library, problem](void* p) { library.destroy(p); });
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
  const std::vector devices =
      kernel.gpu.empty() ? host_devices() : std::vector<Device>{{kernel.gpu, true}};
  return {.name = kernel.name,
          .devices = [devices] { return devices; },
          .create = creates<UserBackend>(kernel),
          .same_work = kernel.same_work,
          .api = "plug-in",
          .schedule = kernel.name,
          .plugin = kernel.origin};
}

UserKernel load_plugin(const std::string& path) {
  UserKernel kernel{.name = std::filesystem::path(path).stem(),
                    .origin = checksum(read_whole(path))};
  try {
    guarded([&] {
      const Library library(path);
      if (const auto* gpu = library.ask<const char*>("stripmlem_plugin_gpu")) kernel.gpu = gpu;
      kernel.same_work = library.ask<int>("stripmlem_plugin_same_work") != 0;
      kernel.set_up = std::bind_front(set_up_plugin, library);
    });
  } catch (const std::runtime_error& error) {
    kernel.set_up = [error](const Scanner&, EventSpan, int) -> UserKernel::Iterate { throw error; };
  }
  return kernel;
}

}  // namespace stripmlem
