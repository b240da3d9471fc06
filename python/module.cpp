// stripmlem._core: the library's calls for stripmlem/__init__.py, which has the documented
// interface.
#include <fmt/format.h>
#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/operators.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include <algorithm>
#include <stripmlem.hpp>

#include "common/platform/host.hpp"

namespace stripmlem {
namespace {

namespace nb = nanobind;
using namespace nb::literals;

template <class T>
using Input = nb::ndarray<const T, nb::ndim<2>, nb::c_contig, nb::device::cpu>;
template <class T>
using Output = nb::ndarray<nb::numpy, T, nb::ndim<2>>;

/// Lets other Python threads run. It also undoes any pinning of this thread by OpenMP.
struct Working {
  nb::gil_scoped_release released;
  AllCpus unpinned;
};

/// An array that takes over a container's memory.
template <class T, class Container>
Output<T> to_array(Container values, std::size_t rows, std::size_t cols) {
  auto* owned = new Container(std::move(values));
  const nb::capsule owner(owned, [](void* p) noexcept { delete static_cast<Container*>(p); });
  return {owned->data(), {rows, cols}, owner};
}

Output<double> to_array(Image image) {
  return to_array<double>(std::move(image.values), image.rows, image.cols);
}

Output<float> to_array(Events events) {
  const std::size_t count = events.size();
  return to_array<float>(std::move(events), count, 3);
}

Image to_image(const Input<double>& array) {
  Image image(static_cast<int>(array.shape(0)), static_cast<int>(array.shape(1)));
  std::copy_n(array.data(), image.values.size(), image.values.begin());
  return image;
}

void stop_at_ctrl_c() {
  if (PyErr_CheckSignals() != 0) throw nb::python_error();
}

/// The library's messages name flags, such as --sigma-z, and here those are arguments.
std::string with_arguments(std::string text) {
  for (std::size_t at = 0; (at = text.find("--", at)) != std::string::npos; ++at) {
    if ((at > 0 && text[at - 1] != ' ' && text[at - 1] != '(') ||
        text.find(".cfg, line") != std::string::npos)
      continue;
    text.erase(at, 2);
    for (; at < text.size() && (std::islower(text[at] & 0xFF) != 0 || text[at] == '-'); ++at) {
      if (text[at] == '-') text[at] = '_';
    }
  }
  return text;
}

Output<float> simulate_events(std::uint64_t count, const Scanner& scanner, std::uint64_t seed,
                              const std::string& phantom, int threads) {
  constexpr std::uint64_t kBlock = 1 << 21;
  check(Settings{.threads = threads});
  check_memory(count, sizeof(Event));
  const Simulation simulation{scanner, phantom.empty() ? paper_phantom() : read_phantom(phantom),
                              seed};
  Events events(count);
  for (std::uint64_t done = 0; done < count; done += kBlock) {
    stop_at_ctrl_c();
    const Working working;
    std::ranges::copy(simulate(simulation, done, std::min(kBlock, count - done), threads),
                      &events[done]);
  }
  return to_array(std::move(events));
}

auto read_files(const std::vector<std::string>& paths, const std::string& unit,
                const std::string& raw) {
  ReadOptions options{.raw = raw};
  if (!unit.empty()) options.unit = find_unit(unit);
  Dataset data = [&] {
    const Working working;
    return read_events(paths, options);
  }();
  return std::tuple(to_array(std::move(data.events)), data.scanner, data.warnings);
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

/// An Mlem with what it needs kept alive, which Python steps through.
class Session {
 public:
  Session(Input<float> array, const Scanner& scanner, const std::string& backend,
          const std::string& device, const std::string& model, int threads, bool bitwise)
      : array_(std::move(array)), scanner_(scanner) {
    if (array_.shape(1) != 3) throw InputError("events must have three columns");
    const Working working;
    const BackendInfo& info = backend.empty() ? fastest_backend(device) : find_backend(backend);
    const Settings settings{
        .device = device_for_rank(devices_or_none(info), required_devices(info, device), {}),
        .threads = threads,
        .bitwise = bitwise};
    const EventSpan events(reinterpret_cast<const Event*>(array_.data()), array_.shape(0));
    check_memory(events.size(), std::max(info.bytes_per_event, 1));
    mlem_.emplace(info, scanner, events, find_system_model(model), settings);
    sensitivity_ = mlem_->sensitivity();
    name_ = info.name;
  }

  Output<double> start() const { return to_array(mlem_->start()); }
  Output<double> sensitivity() const { return to_array(sensitivity_); }
  std::uint64_t left_out() const { return mlem_->left_out(); }
  const std::string& backend() const { return name_; }

  auto iterate(const Input<double>& rho) {
    Update update = [&] {
      const Working working;
      return mlem_->run(to_image(rho), 1);
    }();
    return std::tuple(to_array(std::move(update.image)), update.used, update.log_likelihood);
  }

  auto activity_of(const Input<double>& rho) const {
    Activity result = activity(scanner_, to_image(rho), sensitivity_);
    return std::tuple(to_array(std::move(result.image)), result.hidden);
  }

 private:
  Input<float> array_;
  Scanner scanner_;
  std::optional<Mlem> mlem_;
  Image sensitivity_;
  std::string name_;
};

void bind_scanner(nb::module_& module) {
  const Scanner paper;
  const auto fields = [](const Scanner& s) {
    return nb::make_tuple(s.radius, s.length, s.pixel, s.sigma_z, s.sigma_dl, s.n_y, s.n_z);
  };
  nb::class_<Scanner>(
      module, "Scanner",
      "The two strips and the image between them, in mm. The defaults are the paper's.")
      .def(
          "__init__",
          [](Scanner* self, double radius, double length, double pixel, double sigma_z,
             double sigma_dl, int n_y, int n_z) {
            const Scanner scanner{radius, length, pixel, sigma_z, sigma_dl, n_y, n_z};
            check(scanner);
            new (self) Scanner(scanner);
          },
          "radius"_a = paper.radius, "length"_a = paper.length, "pixel"_a = paper.pixel,
          "sigma_z"_a = paper.sigma_z, "sigma_dl"_a = paper.sigma_dl, "n_y"_a = 0, "n_z"_a = 0)
      .def_ro("radius", &Scanner::radius)
      .def_ro("length", &Scanner::length)
      .def_ro("pixel", &Scanner::pixel)
      .def_ro("sigma_z", &Scanner::sigma_z)
      .def_ro("sigma_dl", &Scanner::sigma_dl)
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
      PyErr_SetString(PyExc_ValueError, with_arguments(cause.what()).c_str());
    }
  });
  module.attr("version") = STRIPMLEM_VERSION;
  bind_scanner(module);
  module.def("simulate", simulate_events);
  module.def("read_events", read_files);
  module.def("backends", list_backends);
  nb::class_<Session>(module, "Session")
      .def(nb::init<Input<float>, const Scanner&, const std::string&, const std::string&,
                    const std::string&, int, bool>())
      .def("start", &Session::start)
      .def("sensitivity", &Session::sensitivity)
      .def("left_out", &Session::left_out)
      .def("backend", &Session::backend)
      .def("iterate", &Session::iterate)
      .def("activity", &Session::activity_of);
}
