#include "io/images/nrrd.hpp"

#include <fmt/format.h>

#include <cmath>
#include <map>

#include "common/errors/message.hpp"
#include "io/decoder.hpp"
#include "io/table_syntax.hpp"

namespace stripmlem {
namespace {

/// The numbers of a field such as "75 65" or "(4,0) (0,-4)"; -1 for a word that is none.
std::vector<double> numbers_in(std::string value) {
  std::ranges::replace_if(
      value, [](char c) { return c == '(' || c == ')' || c == ','; }, ' ');
  Fields fields;
  TableSyntax{}.split(value, fields);
  std::vector<double> numbers;
  for (const std::string_view field : fields)
    numbers.push_back(TableSyntax{}.number(field).value_or(-1));
  return numbers;
}

/// By its name in the NRRD format's definition, such as "unsigned short" or "int32_t".
std::optional<Matrix> find_type(std::string name) {
  static const std::map<std::string, std::size_t> integers = {
      {"char", 1}, {"int8", 1},  {"short", 2},    {"shortint", 2},    {"int16", 2},
      {"int", 4},  {"int32", 4}, {"longlong", 8}, {"longlongint", 8}, {"int64", 8}};
  if (name == "float" || name == "double")
    return Matrix{.item_bytes = name == "float" ? sizeof(float) : sizeof(double)};
  const char kind = name.starts_with('u') ? 'u' : 'i';
  std::erase(name, ' ');
  if (name.ends_with("_t")) name.resize(name.size() - 2);
  for (const std::string_view sign : {"unsigned", "signed", "u"}) {
    if (name.starts_with(sign)) name.erase(0, sign.size());
  }
  if (!integers.contains(name)) return std::nullopt;
  return Matrix{.item_bytes = integers.at(name), .kind = kind};
}

}  // namespace

std::string gunzip(std::string_view data, std::size_t size, const std::string& name) {
  // Of the method, so a short file cannot claim much memory.
  constexpr std::size_t kBestRatio = 1032;
  std::string bytes(std::min(size, kBestRatio * data.size()) + 1, '\0');
  const std::unique_ptr<Decoder> decoder = gzip_decoder(name);
  bytes.resize(decoder->convert(data, bytes));
  if (bytes.size() > size)
    refuse("{}: too long: the sizes need {} bytes of data, and there are more", name, size);
  decoder->finish(data);
  return bytes;
}

NrrdHeader parse_nrrd_header(std::string_view bytes, const std::string& name) {
  if (!bytes.starts_with("NRRD000")) throw InputError(name + " is not an NRRD file");
  NrrdHeader header;
  std::map<std::string, std::string> fields;
  for (std::string_view head = bytes.substr(0, kMaxLineBytes); header.size < head.size();) {
    const std::size_t end = std::min(head.find('\n', header.size), head.size() - 1);
    const std::string_view raw = head.substr(header.size, end + 1 - header.size);
    const std::string_view line = trim(raw.substr(0, raw.find('\n')));
    header.size = end + 1;
    if (line.empty()) break;
    if (const std::size_t colon = line.find(": "); colon != std::string_view::npos) {
      std::string key = lower_case(line.substr(0, colon));
      std::erase(key, ' ');
      fields[key] = trim(line.substr(colon + 1));
    }
  }
  const auto require = [&](bool holds, const std::string& key, const std::string& wanted) {
    if (holds) return;
    refuse("{}: NRRD field '{}' is {}; it must be {}", name, key, quote(fields[key]), wanted);
  };
  const std::optional<Matrix> type = find_type(fields["type"]);
  require(type.has_value(), "type", "float, double or an integer, such as uint8");
  const std::string encoding = lower_case(fields["encoding"]);
  header.is_gzipped = encoding == "gzip" || encoding == "gz";
  header.is_text = encoding == "ascii" || encoding == "text" || encoding == "txt";
  require(header.is_gzipped || header.is_text || encoding == "raw", "encoding",
          "raw, gzip or ascii");
  for (const char* key : {"byteskip", "lineskip"}) {
    require(fields[key].empty() || fields[key] == "0", key, "0");
  }
  std::vector<double> sizes = numbers_in(fields["sizes"]);
  const std::size_t axes = sizes.size();
  if (axes == 3 && sizes.back() == 1) sizes.pop_back();
  const auto is_side = [](double n) { return n >= 1 && n <= kMaxImageSide && n == std::floor(n); };
  require(sizes.size() == 2 && std::ranges::all_of(sizes, is_side), "sizes",
          fmt::format("two whole numbers from 1 to {}", kMaxImageSide));

  ImageGeometry& geometry = header.geometry;
  const std::string units = fields["spaceunits"] + fields["units"];
  const double unit = units.starts_with("\"m\"") ? 1000 : units.starts_with("\"cm\"") ? 10 : 1;
  geometry.has_unit = unit != 1 || units.starts_with("\"mm\"");
  if (const std::vector<double> d = numbers_in(fields["spacedirections"]); !d.empty()) {
    require(d.size() == axes * axes && d[1] == 0 && d[axes] == 0, "spacedirections",
            "along z, then along y");
    header.right_to_left = d[0] < 0;
    header.bottom_up = d[axes + 1] > 0;
    geometry.pixel = {unit * std::abs(d[0]), unit * std::abs(d[axes + 1])};
    if (const std::vector<double> origin = numbers_in(fields["spaceorigin"]); origin.size() >= 2)
      geometry.centre = {unit * (origin[0] + (sizes[0] - 1) / 2 * d[0]),
                         unit * (origin[1] + (sizes[1] - 1) / 2 * d[axes + 1])};
  } else if (const std::vector<double> steps = numbers_in(fields["spacings"]);
             steps.size() >= 2 && steps[0] > 0 && steps[1] > 0) {
    geometry.pixel = {unit * steps[0], unit * steps[1]};
  }
  header.matrix = {.rows = static_cast<std::uint64_t>(sizes[1]),
                   .cols = static_cast<std::uint64_t>(sizes[0]),
                   .item_bytes = type->item_bytes,
                   .big_endian = fields["endian"] == "big",
                   .kind = type->kind};
  header.data_file = fields["datafile"];
  header.content = lower_case(fields["content"]);
  return header;
}

std::string nrrd_header(const Scanner& scanner, const std::string& content) {
  const Grid grid(scanner);
  return fmt::format(
      "NRRD0004\n{5}"
      "type: double\n"
      "dimension: 2\n"
      "sizes: {0} {1}\n"
      "space dimension: 2\n"
      "space directions: ({2},0) (0,-{2})\n"
      "space origin: ({3},{4})\n"
      "space units: \"mm\" \"mm\"\n"
      "kinds: domain domain\n"
      "labels: \"z\" \"y\"\n"
      "endian: little\n"
      "encoding: raw\n\n",
      grid.cols, grid.rows, grid.pixel, grid.z(0), grid.y(0),
      content.empty() ? "" : fmt::format("content: {}\n", content));
}

}  // namespace stripmlem
