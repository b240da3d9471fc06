// stripmlem._core: the library's calls for stripmlem/__init__.py, which has the documented
// interface.
#include <fmt/format.h>
#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/operators.h>
#include <nanobind/stl/array.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>
#include <cmath>

#include <algorithm>
#include <stripmlem.hpp>

#include "common/errors/message.hpp"
#include "common/platform/machine.hpp"
#include "common/platform/stopwatch.hpp"
#include "python/convert.hpp"

namespace stripmlem {
namespace {

using namespace python;
using namespace nb::literals;

std::optional<Unit> to_unit(const std::string& name) {
  return name.empty() ? std::nullopt : std::optional(find_unit(name));
}

/// A whole number, which may be given as a float.
int to_count(const char* name, double value) {
  if (std::abs(value) <= INT32_MAX && value == std::floor(value)) return static_cast<int>(value);
  refuse("{} is {}; it must be a whole number", name, value);
}

auto simulate_events(std::uint64_t count, const std::optional<Scanner>& scanner, std::uint64_t seed,
                     const nb::bytes& phantom, const std::string& unit, double scale, bool additive,
                     std::optional<double> gamma, int threads,
                     const std::optional<Input<double>>& attenuation, double randoms,
                     std::optional<double> source_thickness) {
  constexpr std::uint64_t kBlock = 1 << 21;
  check_memory(count, sizeof(Event));
  std::vector<std::string> warnings;
  Simulation simulation = make_simulation(
      {to_path(phantom), to_unit(unit), scale, additive, scanner, {.gamma = gamma}, seed},
      warnings);
  simulation.randoms = randoms;
  simulation.source_thickness = source_thickness;
  if (attenuation) simulation.attenuation.emplace(simulation.scanner, to_image(*attenuation));
  Events events(count);
  for (std::uint64_t done = 0; done < count; done += kBlock) {
    stop_at_ctrl_c();
    const Working working;
    std::ranges::copy(simulate(simulation, done, std::min(kBlock, count - done), threads),
                      &events[done]);
  }
  return std::tuple(to_array(std::move(events)), to_texts(warnings));
}

std::vector<std::string> to_paths(const std::vector<nb::bytes>& names) {
  std::vector<std::string> paths(names.size());
  std::ranges::transform(names, paths.begin(), to_path);
  return paths;
}

using Pair = std::optional<std::array<int, 2>>;

/// Lets Ctrl-C reach long work. Taking Python's lock may be slow, so it is done rarely.
auto poll_ctrl_c() {
  return [watch = Stopwatch()]() mutable {
    if (watch.seconds() < 0.05) return false;
    const nb::gil_scoped_acquire lock;
    stop_at_ctrl_c();
    watch = {};
    return false;
  };
}

ReadOptions read_options(const std::string& unit, const std::string& raw, const Pair& strips,
                         bool check) {
  return {
      .unit = to_unit(unit), .raw = raw, .strips = strips, .stop = poll_ctrl_c(), .check = check};
}

auto read_files(const std::vector<nb::bytes>& names, const std::string& unit,
                const std::string& raw, const Pair& strips, bool check) {
  const std::vector<std::string> paths = to_paths(names);
  Dataset data = [&] {
    const Working working;
    return read_events(paths, read_options(unit, raw, strips, check));
  }();
  return std::tuple(to_array(std::move(data.events)), data.scanner, to_texts(data.warnings),
                    data.strips);
}

auto table_columns(const std::vector<std::string>& names) {
  const TableColumns columns = find_table_columns(names);
  return std::tuple(columns.column_of, columns.scales, to_texts(columns.warnings));
}

auto list_backends() {
  std::vector<std::tuple<std::string, std::string, std::vector<std::string>, bool, std::string>>
      rows;
  const Working working;
  for (const BackendInfo& info : all_backends()) {
    std::vector<std::string> names;
    std::string reason;
    try {
      for (const Device& device : info.devices()) names.push_back(device.name);
    } catch (const std::runtime_error& error) {
      reason = error.what();
    }
    rows.emplace_back(info.name, info.summary, names, info.has_bitwise, reason);
  }
  return rows;
}

EventSpan to_events(const Input<float>& array) {
  if (array.shape(1) != 3) throw InputError("events must have three columns");
  return {reinterpret_cast<const Event*>(array.data()), array.shape(0)};
}

/// A Reconstructor that Python steps through, so that no call of Python's runs inside C++.
class Session {
 public:
  /// Without a scanner it takes that of the first files.
  Session(const std::optional<Scanner>& scanner, Options options,
          const std::optional<Input<float>>& delayed)
      : scanner_(scanner), is_given_(scanner), options_(std::move(options)) {
    if (delayed) options_.delayed = to_events(lent_.emplace_back(*delayed));
    const Working working;
    if (scanner) reconstructor_ = std::make_unique<Reconstructor>(*scanner, options_);
  }

  std::optional<Scanner> scanner() const { return scanner_; }

  void add(const Input<float>& array, bool lend) {
    const EventSpan events = to_events(array);
    if (lend) lent_.push_back(array);
    work([&](Reconstructor& r) { lend ? r.lend(events) : r.add(events); });
  }

  /// Returns EventFiles::strips().
  std::string read(const std::vector<nb::bytes>& names, const std::string& unit,
                   const std::string& raw, const Pair& strips) {
    const std::vector<std::string> paths = to_paths(names);
    const Working working;
    ReadOptions options = read_options(unit, raw, strips, options_.check);
    options.threads = options_.settings.threads;
    if (scanner_ && is_given_) {
      const Scanner& s = *scanner_;
      options.scanner = {s.radius,
                         s.length,
                         s.pixel,
                         s.sigma_z,
                         s.sigma_dl,
                         s.gamma,
                         {{s.strip_width, s.strip_depth}}};
    }
    EventFiles files(paths, options);
    if (!scanner_) {
      auto first = std::make_unique<Reconstructor>(files.scanner(), options_);
      first->read(files);
      reconstructor_ = std::move(first);
      scanner_ = files.scanner();
    } else if (!is_given_ && !files.scanner().is_assumed && files.scanner() != *scanner_) {
      refuse(
          "{} and the earlier events have different scanners: {}, against {}; give "
          "scanner= to choose one",
          files.scanner_source(), describe(files.scanner()), describe(*scanner_));
    } else {
      reconstructor_->read(files);
    }
    return files.strips();
  }

  void begin() {
    work([](Reconstructor& r) { r.begin(); });
  }

  bool step() {
    bool goes_on = false;
    work([&](Reconstructor& r) { goes_on = r.step(); });
    return goes_on;
  }

  /// The fields of stripmlem.Result.
  nb::dict state() const {
    const Reconstruction& r = reconstructor_->state();
    nb::dict fields;
    fields["image"] = to_array(r.image);
    fields["activity"] = to_array(r.activity);
    fields["sensitivity"] = to_array(r.sensitivity);
    fields["log_likelihood"] = r.log_likelihood;
    fields["used"] = r.used;
    fields["unused"] = r.unused;
    fields["left_out"] = r.left_out;
    fields["hidden"] = r.hidden;
    fields["backend"] = r.backend;
    fields["misfit"] = r.misfit;
    fields["iteration"] = r.iteration;
    fields["model"] = r.model;
    fields["corrections"] = r.corrections;
    fields["stop"] = r.stop;
    return fields;
  }

  nb::list warnings() const { return to_texts(reconstructor_->state().warnings); }
  std::string why_no_activity() const { return reconstructor_->state().why_no_activity; }

 private:
  template <class Work>
  void work(const Work& on_reconstructor) {
    const Working working;
    if (!reconstructor_) refuse("an array does not tell its scanner; give {}", option::kScanner);
    on_reconstructor(*reconstructor_);
  }

  std::optional<Scanner> scanner_;
  bool is_given_;
  Options options_;
  std::vector<Input<float>> lent_;
  std::unique_ptr<Reconstructor> reconstructor_;
};

void make_session(Session* self, const std::optional<Scanner>& scanner, const std::string& model,
                  std::optional<int> iterations, const std::optional<Input<double>>& start,
                  double dl_scale, std::optional<double> gamma, const std::string& prior,
                  std::optional<double> beta, const std::string& backend, const std::string& device,
                  int threads, bool bitwise, double dl_offset,
                  const std::array<double, 2>& z_offsets,
                  const std::optional<Input<double>>& attenuation,
                  const std::optional<Input<float>>& delayed, bool check,
                  std::optional<double> source_thickness, double scatter,
                  std::optional<double> max_misfit) {
  const auto image = [](const auto& array) {
    return array ? std::optional(to_image(*array)) : std::nullopt;
  };
  new (self)
      Session(scanner,
              {.model = model.empty() ? std::nullopt : std::optional(find_system_model(model)),
               .iterations = iterations,
               .start = image(start),
               .dl_scale = dl_scale,
               .gamma = gamma,
               .prior = find_prior(prior),
               .beta = beta,
               .backend = backend,
               .device = device,
               .settings = {.threads = threads, .bitwise = bitwise},
               .spelling = Spelling::kPython,
               .dl_offset = dl_offset,
               .z_offsets = z_offsets,
               .attenuation = image(attenuation),
               .check = check,
               .source_thickness = source_thickness,
               .scatter = scatter,
               .max_misfit = max_misfit,
               .poll = poll_ctrl_c()},
              delayed);
}

void bind_scanner(nb::module_& module) {
  const Scanner paper;
  const auto fields = [](const Scanner& s) {
    return nb::make_tuple(s.radius, s.length, s.pixel, s.sigma_z, s.sigma_dl, s.n_y, s.n_z, s.gamma,
                          std::tuple(s.strip_width, s.strip_depth));
  };
  const auto centres = [](const Scanner& s, bool is_y) {
    const Grid grid(s);
    Image image = s.image();
    for (int r = 0; r < grid.rows; ++r) {
      for (int c = 0; c < grid.cols; ++c) image(r, c) = is_y ? grid.y(r) : grid.z(c);
    }
    return nb::cast(to_array(image));
  };
  nb::class_<Scanner>(
      module, "Scanner",
      "The two strips and the image between them, in mm. The defaults are the paper's.")
      .def(
          "__init__",
          [](Scanner* self, double radius, double length, double pixel, double sigma_z,
             double sigma_dl, double n_y, double n_z, double gamma,
             std::array<double, 2> strip_size) {
            const Scanner scanner{radius,
                                  length,
                                  pixel,
                                  sigma_z,
                                  sigma_dl,
                                  to_count("n_y", n_y),
                                  to_count("n_z", n_z),
                                  gamma,
                                  strip_size[0],
                                  strip_size[1]};
            check_sizes(scanner);
            new (self) Scanner(scanner);
          },
          "radius"_a = paper.radius, "length"_a = paper.length, "pixel"_a = paper.pixel,
          "sigma_z"_a = paper.sigma_z, "sigma_dl"_a = paper.sigma_dl, "n_y"_a = 0, "n_z"_a = 0,
          "gamma"_a = 0, "strip_size"_a = std::array{0.0, 0.0})
      .def_ro("radius", &Scanner::radius)
      .def_ro("length", &Scanner::length)
      .def_ro("pixel", &Scanner::pixel)
      .def_ro("sigma_z", &Scanner::sigma_z)
      .def_ro("sigma_dl", &Scanner::sigma_dl)
      .def_ro("gamma", &Scanner::gamma)
      .def_prop_ro("strip_size",
                   [](const Scanner& s) { return std::tuple(s.strip_width, s.strip_depth); })
      .def_prop_ro(
          "y", [centres](const Scanner& s) { return centres(s, true); },
          "An image of each pixel's y.")
      .def_prop_ro(
          "z", [centres](const Scanner& s) { return centres(s, false); },
          "An image of each pixel's z.")
      .def_prop_ro("shape", [](const Scanner& s) { return std::tuple(s.rows(), s.cols()); })
      .def_prop_ro("extent",
                   [](const Scanner& s) {
                     const double z = s.cols() * s.pixel / 2;
                     const double y = s.rows() * s.pixel / 2;
                     return std::tuple(-z, z, -y, y);
                   })
      .def(nb::self == nb::self)  // NOLINT(misc-redundant-expression)
      .def("__hash__", [fields](const Scanner& s) { return nb::hash(fields(s)); })
      .def("__reduce__",
           [fields](const Scanner& s) { return nb::make_tuple(nb::type<Scanner>(), fields(s)); })
      .def("__repr__", [](const Scanner& s) { return fmt::format("<Scanner: {}>", describe(s)); });
}

}  // namespace
}  // namespace stripmlem

NB_MODULE(_core, module) {  // NOLINT(performance-unnecessary-value-param)
  using namespace stripmlem;
  nb::register_exception_translator([](const std::exception_ptr& error, void* /*payload*/) {
    try {
      std::rethrow_exception(error);
    } catch (const InputError& cause) {
      PyErr_SetObject(PyExc_ValueError, to_text(explain(cause, Spelling::kPython)).ptr());
    }
  });
  module.attr("version") = STRIPMLEM_VERSION;
  bind_scanner(module);
  bind_benchmark(module);
  // A daemon thread may still hold objects at the exit.
  nb::set_leak_warnings(false);
  module.def("simulate", simulate_events, nb::arg(), nb::arg().none(), nb::arg(), nb::arg(),
             nb::arg(), nb::arg(), nb::arg(), nb::arg().none(), nb::arg(), nb::arg().none(),
             nb::arg(), nb::arg().none());
  module.def("read_events", read_files, nb::arg(), nb::arg(), nb::arg(), nb::arg().none(),
             nb::arg());
  module.def("read_scanner", [](const nb::bytes& name) {
    std::vector<std::string> warnings;
    return read_cfg_beside(to_path(name), warnings).value_or(Scanner{.is_assumed = true});
  });
  module.def("table_columns", table_columns);
  module.def("backends", list_backends);
  nb::class_<Session>(module, "Session")
      .def("__init__", make_session, "scanner"_a.none(), "model"_a, "iterations"_a.none(),
           "start"_a.none(), "dl_scale"_a, "gamma"_a.none(), "prior"_a, "beta"_a.none(),
           "backend"_a, "device"_a, "threads"_a, "bitwise"_a, "dl_offset"_a, "z_offsets"_a,
           "attenuation"_a.none(), "delayed"_a.none(), "check"_a, "source_thickness"_a.none(),
           "scatter"_a, "max_misfit"_a.none())
      .def("add", &Session::add)
      .def("read", &Session::read, nb::arg(), nb::arg(), nb::arg(), nb::arg().none())
      .def("scanner", &Session::scanner)
      .def("begin", &Session::begin)
      .def("step", &Session::step)
      .def("state", &Session::state)
      .def("why_no_activity", &Session::why_no_activity)
      .def("warnings", &Session::warnings);
}
