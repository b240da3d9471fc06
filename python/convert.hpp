// What the module's parts share: values on their way between Python and the library.
#pragma once

#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>

#include <algorithm>
#include <stripmlem.hpp>

#include "common/platform/machine.hpp"

namespace stripmlem::python {

namespace nb = nanobind;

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

inline Output<double> to_array(Image image) {
  return to_array<double>(std::move(image.values), image.rows, image.cols);
}

inline Output<float> to_array(Events events) {
  const std::size_t count = events.size();
  return to_array<float>(std::move(events), count, 3);
}

inline Image to_image(const Input<double>& array) {
  Image image(static_cast<int>(array.shape(0)), static_cast<int>(array.shape(1)));
  std::copy_n(array.data(), image.values.size(), image.values.begin());
  return image;
}

inline void stop_at_ctrl_c() {
  if (PyErr_CheckSignals() != 0) throw nb::python_error();
}

/// Files' names come as bytes, since they need not be UTF-8.
inline std::string to_path(const nb::bytes& name) { return {name.c_str(), name.size()}; }

/// A message, which may hold such a name.
inline nb::object to_text(const std::string& text) {
  return nb::steal(PyUnicode_DecodeUTF8(text.data(), std::ssize(text), "backslashreplace"));
}

inline nb::list to_texts(const std::vector<std::string>& texts) {
  nb::list list;
  for (const std::string& text : texts) list.append(to_text(text));
  return list;
}

/// Adds what stripmlem.benchmark() calls.
void bind_benchmark(nb::module_& module);

}  // namespace stripmlem::python
