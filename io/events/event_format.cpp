#include "io/events/event_format.hpp"

#include "common/errors/message.hpp"
#include "io/events/raw.hpp"
#include "io/npy.hpp"
#include "io/source.hpp"

namespace stripmlem {
namespace {

/// Any bytes are valid raw floats, so the formats that might be mistaken for them are named.
void refuse_foreign_formats(std::string_view bytes, const std::string& name) {
  using namespace std::string_view_literals;
  for (const auto& [magic, what] : {std::pair{"\xFD\x37zXZ"sv, "compressed with xz"},
                                    {"\x28\xB5\x2F\xFD"sv, "compressed with zstd"},
                                    {"BZh91AY"sv, "compressed with bzip2"},
                                    {"PK\x03\x04"sv, "a zip archive, such as .npz or .xlsx"},
                                    {"\x89HDF"sv, "an HDF5 file"},
                                    {"root\0"sv, "a ROOT file"},
                                    {"\x89PNG"sv, "an image"},
                                    {"NRRD0"sv, "an image"}}) {
    if (bytes.starts_with(magic))
      refuse("{} is {}; events must be text, CSV, .npy or raw float32 triples", name, what);
  }
}

/// A structured array's fields are found by their names, which may also give the unit.
std::optional<Records> npy_records(const Preview& file, const std::string& name) {
  const auto [matrix, fields] = parse_npy_array(file.head, name, false);
  Records records{.start = static_cast<std::uint64_t>(matrix.data - file.head.data()),
                  .bytes = matrix.cols * matrix.item_bytes,
                  .promised = matrix.rows};
  if (fields.empty()) {
    if (matrix.cols != 3)
      refuse("{}: the array is {} x {}; events must be N x 3", name, matrix.rows, matrix.cols);
    if (matrix.column_major && !file.size) return std::nullopt;
    records.types.fill(matrix);
    records.offsets = {0, matrix.item_bytes, 2 * matrix.item_bytes};
    records.by_column = matrix.column_major;
    return records;
  }
  std::vector<std::string> names(fields.size());
  std::ranges::transform(fields, names.begin(), &NpyField::name);
  records.columns = find_columns(names, name);
  for (std::size_t role = 0; role < 3; ++role) {
    const NpyField& field = fields.at(records.columns.place.at(role));
    if (!field.is_number)
      refuse("{}: the field {} must be one float32, float64 or integer", name, quote(field.name));
    records.types.at(role) = field.values;
    records.offsets.at(role) = field.offset;
  }
  return records;
}

std::string content_extension(const std::string& name) { return extension_of(without_gz(name)); }

bool is_table(const std::string& name) {
  return content_extension(name) == ".csv" || content_extension(name) == ".tsv";
}

}  // namespace

Container container_of(std::string_view head, const std::string& name, const ReadOptions& options) {
  if (content_extension(name) == ".npy" || is_npy(head)) return Container::kNpy;
  const bool is_text = is_table(name) || content_extension(name) == ".txt" ||
                       (options.raw.empty() && looks_like_text(head));
  return is_text ? Container::kText : Container::kRaw;
}

EventFormat::EventFormat(const Preview& file, const std::string& name, bool has_cfg,
                         const ReadOptions& options) {
  if (file.head.empty()) throw InputError(name + " is empty");
  refuse_foreign_formats(file.head, name);
  if (options.raw.empty()) refuse_unmarked_utf16(file.head, name);
  const Container container = container_of(file.head, name, options);
  if (container == Container::kText) {
    line_end = LineEnd::of(file.head);
    const std::size_t lines = file.is_whole() ? file.head.size() : line_end.whole_lines(file.head);
    table = find_event_table(Text(file.head.substr(0, lines), name, line_end, true));
    for (std::size_t line = 0; line < table->lines_above; ++line)
      start += line_end.first_line(file.head.substr(start));
  } else {
    records = container == Container::kNpy ? npy_records(file, name)
                                           : raw_records(file, name, options.raw);
    if (!records) return;
    start = records->start;
    if (file.size) records->count(*file.size, name);
  }
  const bool has_hits = table && table->has_hits;
  if (options.strips && !has_hits)
    refuse("{} needs a list of hits, and {} is none", option::kStrips, name);
  const EventColumns& columns = table ? table->columns : records->columns;
  if (columns.unit && options.unit && columns.unit != options.unit)
    refuse("{}: {} another unit than {}", name,
           has_hits ? "a list of hits is in cm, which is" : "the header names", option::kUnit);
  // j-pet-mlem's forms are all but these two.
  const bool in_metres = has_cfg && !is_table(name) && container != Container::kNpy;
  unit = columns.unit.value_or(options.unit.value_or(in_metres ? Unit::kMetre : Unit::kMillimetre));
  scales = columns.scales(unit);
}

}  // namespace stripmlem
