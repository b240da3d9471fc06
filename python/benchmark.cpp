// bench's run for stripmlem/_benchmark.py, with Python's functions as kernels.
#include <nanobind/stl/optional.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include "bench/benchmark.hpp"
#include "bench/plan/plugin.hpp"
#include "python/convert.hpp"

namespace stripmlem::python {
namespace {

/// Its name, a checksum of its code, its GPU or "", whether it does the same work, and its set-up.
using Kernel = std::tuple<std::string, std::string, std::string, bool, nb::callable>;

/// Calls into Python from the benchmark, which runs without the interpreter's lock.
class Callbacks {
 public:
  UserKernel wrap(const Kernel& kernel) {
    const auto& [name, origin, gpu, same_work, make] = kernel;
    const auto set_up = [this, make = nb::handle(make)](const Scanner& scanner, Events events,
                                                        int threads) {
      std::shared_ptr<nb::object> step;
      with_lock([&] {
        step.reset(new nb::object(make(scanner, to_array(std::move(events)), threads)),
                   [](nb::object* held) {
                     const nb::gil_scoped_acquire lock;
                     delete held;
                   });
      });
      return [this, step](const Image& rho, Image& next) {
        with_lock([&] { next = to_image(nb::cast<Input<double>>((*step)(to_array(rho)))); });
      };
    };
    return {name, origin, gpu, same_work, set_up};
  }

  /// An Exception fails the kernel's row. Anything else, such as Ctrl-C, ends the run.
  void with_lock(const std::function<void()>& work) {
    const nb::gil_scoped_acquire lock;
    try {
      work();
    } catch (const nb::python_error& error) {
      if (error.matches(PyExc_Exception)) throw std::runtime_error(nb::str(error.value()).c_str());
      interruption = std::current_exception();
      throw Interrupted();
    }
  }

  std::exception_ptr interruption;
};

auto benchmark(const std::vector<nb::bytes>& flags, const std::optional<Scanner>& scanner,
               const std::vector<Kernel>& kernels) {
  std::vector<std::string> words = {"bench"};
  for (const nb::bytes& flag : flags) words.push_back(to_path(flag));
  std::vector<char*> arguments;
  for (std::string& word : words) arguments.push_back(word.data());
  Callbacks callbacks;
  BenchOutcome outcome;
  try {
    const Working working;
    BenchOptions options =
        parse_options(static_cast<int>(arguments.size()), arguments.data(), Ranks::alone()).value();
    options.scanner = scanner;
    for (const Kernel& kernel : kernels)
      options.kernels.push_back(as_backend(callbacks.wrap(kernel)));
    options.check_for_stop = [&] { callbacks.with_lock(stop_at_ctrl_c); };
    outcome = run_benchmarks(std::move(options), Ranks::alone());
  } catch (const Interrupted&) {
    std::rethrow_exception(callbacks.interruption);
  }
  return std::tuple(outcome.status == 0, to_text(outcome.text), to_text(outcome.csv));
}

}  // namespace

void bind_benchmark(nb::module_& module) {
  module.def("benchmark", benchmark, nb::arg(), nb::arg().none(), nb::arg());
}

}  // namespace stripmlem::python
