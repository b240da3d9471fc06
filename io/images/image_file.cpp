#include "io/images/image_file.hpp"

#include <fmt/format.h>

#include <cmath>
#include <filesystem>
#include <span>

#include "common/errors/message.hpp"
#include "common/iteration.hpp"
#include "io/images/nrrd.hpp"
#include "io/images/png.hpp"
#include "io/npy.hpp"
#include "io/output_file.hpp"
#include "io/source.hpp"
#include "io/table_syntax.hpp"

namespace stripmlem {
namespace {

constexpr const char* kActivity = "activity";

void check_size(std::uint64_t rows, std::uint64_t cols, const std::string& name) {
  if (std::max(rows, cols) <= kMaxImageSide) return;
  refuse("{}: an image may have {} pixels on each side, not {} x {}", name, kMaxImageSide, rows,
         cols);
}

Image to_image(const Matrix& matrix, bool bottom_up = false, bool right_to_left = false) {
  Image image(static_cast<int>(matrix.rows), static_cast<int>(matrix.cols));
  for (int r = 0; r < image.rows; ++r) {
    for (int c = 0; c < image.cols; ++c) {
      image(r, c) =
          matrix(bottom_up ? image.rows - 1 - r : r, right_to_left ? image.cols - 1 - c : c);
    }
  }
  return image;
}

/// The numbers of a text, which may break its lines anywhere. Messages count `lines_before`.
std::vector<double> parse_numbers(std::string_view data, const std::string& path,
                                  std::uint64_t lines_before) {
  constexpr const char* kBlanks = " \t\r\n\v\f,";
  const Text text(data, path, {}, false, [=] { return lines_before; });
  std::vector<double> values;
  for (std::size_t at = 0; (at = data.find_first_not_of(kBlanks, at)) != data.npos;) {
    const std::string_view field = data.substr(at, data.find_first_of(kBlanks, at) - at);
    values.push_back(TableSyntax{}.finite_number(text, field));
    at += field.size();
  }
  return values;
}

Image decode_nrrd(std::string_view bytes, const std::string& path) {
  NrrdHeader header = parse_nrrd_header(bytes, path);
  const std::string detached =
      header.data_file.empty()
          ? ""
          : read_whole(std::filesystem::absolute(path).parent_path() / header.data_file);
  std::string_view data = detached.empty() ? bytes.substr(header.size) : detached;
  std::vector<double> numbers;
  if (header.is_text) {
    const Matrix shape{.rows = header.matrix.rows, .cols = header.matrix.cols, .item_bytes = 8};
    numbers =
        detached.empty()
            ? parse_numbers(data, path, std::ranges::count(bytes.substr(0, header.size), '\n'))
            : parse_numbers(data, header.data_file, 0);
    if (numbers.size() != shape.rows * shape.cols)
      refuse("{}: the sizes need {} numbers, and there are {}", path, shape.rows * shape.cols,
             numbers.size());
    header.matrix = shape;
    data = {reinterpret_cast<const char*>(numbers.data()), numbers.size() * sizeof(double)};
  }
  const std::uint64_t wanted = header.matrix.rows * header.matrix.cols * header.matrix.item_bytes;
  const std::string unpacked = header.is_gzipped ? gunzip(data, wanted, path) : "";
  if (header.is_gzipped) data = unpacked;
  if (data.size() != wanted)
    refuse("{}: {}: the sizes need {} bytes of data, and there are {}", path,
           data.size() < wanted ? "truncated" : "too long", wanted, data.size());
  header.matrix.data = data.data();
  return to_image(header.matrix, header.bottom_up, header.right_to_left);
}

/// That of another format says nothing.
NrrdHeader header_of(std::string_view bytes, const std::string& path) {
  return bytes.starts_with("NRRD") ? parse_nrrd_header(bytes, path) : NrrdHeader{};
}

void check_geometry(const ImageGeometry& own, const std::string& name, const ImageGeometry& other,
                    const std::string& other_name) {
  if (!own.pixel || !other.pixel) return;
  const double ratio = (*other.pixel)[0] / (*own.pixel)[0];
  const double scale = !own.has_unit && ratio > 30           ? 1000
                       : !other.has_unit && ratio < 1.0 / 30 ? 0.001
                                                             : 1;
  const auto require = [&](const char* field, const char* what, std::array<double, 2> a,
                           std::array<double, 2> b, double share) {
    if (std::hypot(scale * a[0] - b[0], scale * a[1] - b[1]) <= share * (*other.pixel)[0]) return;
    refuse("{}: by its NRRD field '{}', {} ({:g}, {:g}) mm, and those of {} are ({:g}, {:g}) mm",
           name, field, what, scale * a[0], scale * a[1], other_name, b[0], b[1]);
  };
  require(own.has_space ? "space directions" : "spacings", "its pixels' sides are", *own.pixel,
          *other.pixel, 1e-4);
  if (own.centre && other.centre)
    require(own.has_space ? "space origin" : "axis mins", "its centre's z and y are", *own.centre,
            *other.centre, 1e-2);
}

Image decode_text(const Text& text) {
  Image image;
  TableSyntax syntax;
  Fields fields;
  for (std::string_view rest = text.all(); !rest.empty();) {
    if (image.rows == 0) syntax = TableSyntax::detect(rest);
    const std::string_view line = text.take_line(rest);
    syntax.split(line, fields);
    if (fields.empty()) continue;
    check_size(++image.rows, fields.size(), text.name());
    if (image.rows == 1) image.cols = static_cast<int>(fields.size());
    if (static_cast<int>(fields.size()) != image.cols) {
      text.fail(line, fmt::format("expected {} columns, found {}", image.cols, fields.size()));
    }
    for (const auto field : fields) image.values.push_back(syntax.finite_number(text, field));
  }
  if (image.rows == 0) throw InputError(text.name() + " holds no image");
  return image;
}

std::string encode_text(const Image& image, const char* separator) {
  std::string text;
  for (std::size_t first = 0; first < image.values.size(); first += image.cols) {
    text += listed(std::span(&image.values[first], image.cols), separator) + "\n";
  }
  return text;
}

void write(const std::string& path, const Scanner& scanner, const Image& image,
           const std::string& content, const ImageNotes& notes) {
  check_image_extension(path);
  if (image.rows != scanner.rows() || image.cols != scanner.cols()) {
    throw InputError(path + ": the image does not have the scanner's shape");
  }
  const std::string extension = output_extension(path);
  if (extension == ".png") return write_file(path, encode_png(image));
  if (extension == ".txt") return write_file(path, encode_text(image, " "));
  if (extension == ".csv") return write_file(path, encode_text(image, ","));
  OutputFile file(path);
  file.write(extension == ".npy" ? npy_header(image.rows, image.cols, sizeof(double))
                                 : nrrd_header(scanner, content, notes));
  file.write(
      {reinterpret_cast<const char*>(image.values.data()), image.values.size() * sizeof(double)});
  file.commit();
}

}  // namespace

void check_image_extension(const std::string& path) {
  for (const char* known : {".npy", ".nrrd", ".txt", ".csv", ".png"}) {
    if (output_extension(path) == known) return;
  }
  throw InputError(path +
                   ": the extension gives the format; choose from .npy, .nrrd, .txt, .csv, .png");
}

void write_image(const std::string& path, const Scanner& scanner, const Image& image,
                 const ImageNotes& notes) {
  write(path, scanner, image, "", notes);
}

void write_activity(const std::string& path, const Scanner& scanner, const Image& image,
                    const ImageNotes& notes) {
  write(path, scanner, image, kActivity, notes);
}

Image decode_image(std::string_view bytes, const std::string& path) {
  const std::string extension = extension_of(without_gz(path));
  if (is_npy(bytes) || extension == ".npy") {
    const Matrix matrix = parse_npy(bytes, path);
    check_size(matrix.rows, matrix.cols, path);
    return to_image(matrix);
  }
  if (bytes.starts_with("NRRD") || extension == ".nrrd") return decode_nrrd(bytes, path);
  if (bytes.starts_with("\x89PNG")) {
    throw InputError(path + ": a PNG holds colours, not values; use .npy, .nrrd or .txt");
  }
  return decode_text(Text(bytes, path));
}

Image read_image(const std::string& path) {
  return decode_image(read_content(path), input_name(path));
}

std::array<Image, 2> read_alike(const std::string& first, const std::string& second) {
  const std::array bytes = {read_content(first), read_content(second)};
  std::array images = {decode_image(bytes[0], input_name(first)),
                       decode_image(bytes[1], input_name(second))};
  check_geometry(header_of(bytes[0], first).geometry, first, header_of(bytes[1], second).geometry,
                 second);
  return images;
}

Image read_on_grid(const std::string& path, const Scanner& scanner) {
  const std::string bytes = read_content(path);
  Image image = decode_image(bytes, input_name(path));
  const NrrdHeader header = header_of(bytes, path);
  check_geometry(header.geometry, path, {{{scanner.pixel, scanner.pixel}}, {{0, 0}}},
                 "the scanner");
  if (header.content == kActivity)
    refuse("{} holds an activity; {} takes the image of detected events, and {} one of mu", path,
           option::kStart, option::kAttenuation);
  return image;
}

Image read_start(const std::string& path, const Scanner& scanner) {
  Image image = read_on_grid(path, scanner);
  try {
    check(scanner, image);
  } catch (const InputError& error) {
    throw InputError(path + ": " + error.what());
  }
  return image;
}

}  // namespace stripmlem
