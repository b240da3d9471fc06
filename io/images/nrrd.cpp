#include "io/images/nrrd.hpp"

#include <fmt/format.h>

#include <cmath>
#include <map>
#include <sstream>

#include "common/errors/message.hpp"
#include "io/decoder.hpp"
#include "io/table_syntax.hpp"

namespace stripmlem {
namespace {

/// The numbers of a field such as "75 65" or "(4,0) (0,-4)"; NaN for a word that is none.
std::vector<double> numbers_in(std::string value) {
  std::ranges::replace_if(
      value, [](char c) { return c == '(' || c == ')' || c == ','; }, ' ');
  Fields fields;
  TableSyntax{}.split(value, fields);
  std::vector<double> numbers;
  for (const std::string_view field : fields)
    numbers.push_back(TableSyntax{}.number(field).value_or(NAN));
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

/// A header's fields, by their names without blanks. NRRD ignores the case of the values that it
/// enumerates, so all are in lower case but a file's name.
class NrrdFields {
 public:
  explicit NrrdFields(std::string file) : file_(std::move(file)) {}

  void add(std::string_view name, std::string_view value) {
    const std::string key = key_of(name);
    values_[key] = key == "datafile" ? std::string(value) : lower_case(value);
  }
  std::string operator[](std::string_view name) const {
    const auto found = values_.find(key_of(name));
    return found == values_.end() ? "" : found->second;
  }
  void require(bool holds, std::string_view name, const std::string& wanted) const {
    if (!holds)
      refuse("{}: NRRD field '{}' is {}; it must be {}", file_, name, quote((*this)[name]), wanted);
  }
  /// The first two of a field with a value per axis. They are empty if it is missing.
  std::array<std::string, 2> words(std::string_view name) const {
    std::string value = (*this)[name];
    std::erase(value, '"');
    std::array<std::string, 2> words;
    std::istringstream(value) >> words[0] >> words[1];
    return words;
  }
  /// The same for numbers. NaN stands for one that is not known.
  std::array<double, 2> numbers(std::string_view name) const {
    std::vector<double> all = numbers_in((*this)[name]);
    all.resize(2, NAN);
    require(std::isnan(all[0]) == std::isnan(all[1]), name, "known for both axes, or for neither");
    return {all[0], all[1]};
  }

 private:
  static std::string key_of(std::string_view name) {
    std::string key = lower_case(name);
    std::erase(key, ' ');
    return key == "centers" ? "centerings" : key;
  }

  std::string file_;
  std::map<std::string, std::string> values_;
};

/// Along z and y, in the file's unit: the step from one pixel to the next, and the first's centre.
struct Placing {
  std::array<double, 2> step, first;
};

/// ITK takes the axes of a file without a named space for left and posterior, and so do we.
Placing placing_in_space(const NrrdFields& fields, std::size_t axes) {
  static const std::map<std::string, std::array<double, 2>> signs = {
      {"", {1, 1}},
      {"scanner-xyz", {1, 1}},
      {"3d-right-handed", {1, 1}},
      {"lps", {1, 1}},
      {"left-posterior-superior", {1, 1}},
      {"las", {1, -1}},
      {"left-anterior-superior", {1, -1}},
      {"ras", {-1, -1}},
      {"right-anterior-superior", {-1, -1}}};
  fields.require(signs.contains(fields["space"]), "space", "LPS, LAS, RAS or scanner-xyz");
  const auto [z, y] = signs.at(fields["space"]);
  const std::vector<double> d = numbers_in(fields["space directions"]);
  const std::size_t n = d.size() / axes;
  fields.require(
      d.size() == n * axes && (n == 2 || n == 3) && std::isnormal(d[0]) &&
          std::isnormal(d[n + 1]) &&
          std::count(d.data(), d.data() + 2 * n, 0.0) == static_cast<std::ptrdiff_t>(2 * n - 2),
      "space directions", "along z, then along y");
  const auto [first_z, first_y] = fields.numbers("space origin");
  return {{z * d[0], y * d[n + 1]}, {z * first_z, y * first_y}};
}

Placing placing_by_axes(const NrrdFields& fields, const std::vector<double>& sizes) {
  const std::array mins = fields.numbers("axis mins"), maxs = fields.numbers("axis maxs");
  Placing placing{fields.numbers("spacings"), {}};
  for (std::size_t i = 0; i < 2; ++i) {
    const double margin = fields.words("centerings").at(i) == "node" ? 0 : 0.5;  // In pixels.
    const double span = sizes[i] - 1 + 2 * margin, from_ends = (maxs.at(i) - mins.at(i)) / span;
    double& step = placing.step.at(i);
    fields.require(!(std::abs(step - from_ends) > 1e-4 * std::abs(step)), "axis maxs",
                   "what 'axis mins' and 'spacings' lead to");
    if (std::isnan(step)) step = from_ends;
    fields.require(std::isnan(mins.at(i)) || !std::isnan(step), "spacings",
                   "given with 'axis mins'");
    placing.first.at(i) =
        (std::isnan(mins.at(i)) ? maxs.at(i) - span * step : mins.at(i)) + margin * step;
  }
  // Spacings alone are sizes, and row 0 is on top. A minus sign along y only says the same.
  if (std::isnan(placing.first[0])) {
    fields.require(!(placing.step[0] < 0), "spacings",
                   "positive along z, or come with 'axis mins'");
    placing.step[1] = -std::abs(placing.step[1]);
  }
  return placing;
}

void place(const NrrdFields& fields, std::size_t axes, const std::vector<double>& sizes,
           NrrdHeader& header) {
  static const std::map<std::string, double> units = {{"", 1}, {"mm", 1}, {"cm", 10}, {"m", 1000}};
  ImageGeometry& geometry = header.geometry;
  geometry.has_space =
      !(fields["space directions"] + fields["space origin"] + fields["space"]).empty();
  const char* const key = fields["space units"].empty() ? "units" : "space units";
  const auto [name, other] = fields.words(key);
  fields.require(units.contains(name) && other == name, key, "mm, cm or m, for both axes");
  fields.require(fields.words("labels") != std::array<std::string, 2>{"y", "z"}, "labels",
                 "z, then y");
  geometry.has_unit = !name.empty();
  const double unit = units.at(name);
  const auto [step, first] =
      geometry.has_space ? placing_in_space(fields, axes) : placing_by_axes(fields, sizes);
  header.right_to_left = step[0] < 0;
  header.bottom_up = step[1] > 0;
  if (std::isnan(step[0])) return;
  geometry.pixel = {unit * std::abs(step[0]), unit * std::abs(step[1])};
  if (std::isnan(first[0])) return;
  geometry.centre = {unit * (first[0] + (sizes[0] - 1) / 2 * step[0]),
                     unit * (first[1] + (sizes[1] - 1) / 2 * step[1])};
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
  NrrdFields fields(name);
  for (std::string_view head = bytes.substr(0, kMaxLineBytes); header.size < head.size();) {
    const std::size_t end = std::min(head.find('\n', header.size), head.size() - 1);
    const std::string_view raw = head.substr(header.size, end + 1 - header.size);
    const std::string_view line = trim(raw.substr(0, raw.find('\n')));
    header.size = end + 1;
    if (line.empty()) break;
    if (const std::size_t colon = line.find(": "); colon != std::string_view::npos)
      fields.add(line.substr(0, colon), trim(line.substr(colon + 1)));
  }
  const std::optional<Matrix> type = find_type(fields["type"]);
  fields.require(type.has_value(), "type", "float, double or an integer, such as uint8");
  const std::string encoding = fields["encoding"], endian = fields["endian"];
  header.is_gzipped = encoding == "gzip" || encoding == "gz";
  header.is_text = encoding == "ascii" || encoding == "text" || encoding == "txt";
  fields.require(endian.empty() || endian == "little" || endian == "big", "endian",
                 "little or big");
  fields.require(header.is_gzipped || header.is_text || encoding == "raw", "encoding",
                 "raw, gzip or ascii");
  for (const char* key : {"byte skip", "line skip"}) {
    fields.require(fields[key].empty() || fields[key] == "0", key, "0");
  }
  std::vector<double> sizes = numbers_in(fields["sizes"]);
  const std::size_t axes = sizes.size();
  if (axes == 3 && sizes.back() == 1) sizes.pop_back();
  const auto is_side = [](double n) { return n >= 1 && n <= kMaxImageSide && n == std::floor(n); };
  fields.require(sizes.size() == 2 && std::ranges::all_of(sizes, is_side), "sizes",
                 fmt::format("two whole numbers from 1 to {}", kMaxImageSide));

  place(fields, axes, sizes, header);
  header.matrix = {.rows = static_cast<std::uint64_t>(sizes[1]),
                   .cols = static_cast<std::uint64_t>(sizes[0]),
                   .item_bytes = type->item_bytes,
                   .big_endian = endian == "big",
                   .kind = type->kind};
  header.data_file = fields["datafile"];
  header.content = fields["content"];
  return header;
}

std::string nrrd_header(const Scanner& scanner, const std::string& content,
                        const ImageNotes& notes) {
  const Grid grid(scanner);
  std::string pairs;
  for (const auto& [key, value] : notes) pairs += fmt::format("{}:={}\n", key, printable(value));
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
      "encoding: raw\n{6}\n",
      grid.cols, grid.rows, grid.pixel, grid.z(0), grid.y(0),
      content.empty() ? "" : fmt::format("content: {}\n", content), pairs);
}

}  // namespace stripmlem
