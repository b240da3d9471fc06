#include "common/io/event_reader.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <memory>

#include "common/error.hpp"
#include "common/io/event_text.hpp"
#include "common/io/input_file.hpp"
#include "common/io/npy.hpp"
#include "common/io/raw.hpp"
#include "common/platform/host.hpp"

namespace stripmlem {
namespace {

/// Any bytes are valid raw floats, so the formats that might be mistaken for them are named.
void refuse_foreign_formats(std::string_view bytes, const std::string& name) {
  using namespace std::string_view_literals;
  for (const auto& [magic, what] : {std::pair{"\x1F\x8B\x08"sv, "compressed with gzip"},
                                    {"\xFD\x37zXZ"sv, "compressed with xz"},
                                    {"\x28\xB5\x2F\xFD"sv, "compressed with zstd"},
                                    {"PK\x03\x04"sv, "a zip archive, such as .npz or .xlsx"},
                                    {"\x89HDF"sv, "an HDF5 file"},
                                    {"root\0"sv, "a ROOT file"},
                                    {"\x89PNG"sv, "an image"},
                                    {"NRRD0"sv, "an image"}}) {
    if (bytes.starts_with(magic)) {
      throw InputError(fmt::format(
          "{} is {}; events must be text, CSV, .npy or raw float32 triples", name, what));
    }
  }
}

/// A structured array's fields are found by their names, which may also give `unit`.
EventColumns npy_columns(std::string_view bytes, const std::string& name,
                         std::optional<Unit>& unit) {
  const auto [matrix, fields] = parse_npy_array(bytes, name);
  if (fields.empty()) {
    if (matrix.cols == 3) return {matrix.column(0), matrix.column(1), matrix.column(2)};
    throw InputError(fmt::format("{}: the array is {} x {}; events must be N x 3", name,
                                 matrix.rows, matrix.cols));
  }
  std::vector<std::string> names(fields.size());
  std::ranges::transform(fields, names.begin(), &NpyField::name);
  const EventTable table = find_columns(names, name);
  unit = table.unit;
  EventColumns columns;
  for (std::size_t role = 0; role < 3; ++role) {
    const NpyField& field = fields.at(table.column_of.at(role));
    if (!field.is_number) {
      throw InputError(fmt::format("{}: the field {} must be one float32, float64 or integer", name,
                                   quote(field.name)));
    }
    columns.at(role) = field.values;
  }
  return columns;
}

Events convert(const EventColumns& columns, const std::string& name, double scale, Share share,
               int threads) {
  const std::uint64_t first = share.begin(columns[0].rows);
  const std::uint64_t count = share.end(columns[0].rows) - first;
  check_memory(count, sizeof(Event));
  Events events(count);
  std::uint64_t bad = count;
#pragma omp parallel for num_threads(threads) reduction(min : bad)
  for (std::uint64_t i = 0; i < count; ++i) {
    const auto value = [&](int col) {
      return static_cast<float>(columns[col](first + i, 0) * scale);
    };
    const Event e = events[i] = {value(0), value(1), value(2)};
    if (!std::isfinite(e.z_u) || !std::isfinite(e.z_d) || !std::isfinite(e.dl)) {
      bad = std::min(bad, i);
    }
  }
  if (bad < count) {
    throw InputError(fmt::format("{}, event {}: ({}, {}, {}) is not finite", name, first + bad + 1,
                                 events[bad].z_u, events[bad].z_d, events[bad].dl));
  }
  return events;
}

/// Metres and millimetres are so far apart that the events' size tells a mix-up.
void check_unit(const DecodedEvents& decoded, const Scanner& scanner, const std::string& name,
                const ReadOptions& options, const Ranks& ranks) {
  // Measurement errors alone pass `tiny`, and no hit on a strip comes near `huge`.
  const double tiny = std::min((scanner.length + 4 * scanner.radius) / 200,
                               std::max(scanner.sigma_z, scanner.sigma_dl) / 4);
  const double huge = 10 * (scanner.length / 2 + 3 * scanner.sigma_z);
  float largest = 0;
  std::uint64_t far = 0;
#pragma omp parallel for num_threads(options.threads) reduction(max : largest) reduction(+ : far)
  for (std::size_t i = 0; i < decoded.events.size(); ++i) {
    const Event& e = decoded.events[i];
    const float hit = std::max(std::abs(e.z_u), std::abs(e.z_d));
    largest = std::max({largest, hit, std::abs(e.dl)});
    far += hit > huge ? 1 : 0;
  }
  const std::uint64_t total = ranks.sum(std::uint64_t{decoded.events.size()});
  const double reach = ranks.max(largest);
  const bool metres = decoded.unit == Unit::kMetre;
  const auto mismatch = [&](const std::string& finding, bool unit_explains) {
    return InputError(fmt::format("{}, read in {}: {}, and the strips are {:g} mm long; {}", name,
                                  metres ? "metres" : "mm", finding, scanner.length,
                                  unit_explains
                                      ? (metres ? "if the file is in mm, give --unit mm"
                                                : "if the file is in metres, give --unit m")
                                      : "check the file's format, --unit and the scanner's flags"));
  };
  if (2 * ranks.sum(far) > total) {
    throw mismatch(fmt::format("most hits lie beyond {:g} mm", huge), metres);
  }
  // A handful of events may be that small by chance, and then the flag settles it.
  if (reach > 0 && reach < tiny && !(options.unit && total < 20)) {
    throw mismatch(fmt::format("no value passes {:.3g} mm", reach), !metres);
  }
}

/// The scanner that all .cfg files beside `paths` agree on.
Scanner find_scanner(const std::vector<std::string>& paths, const ScannerOverrides& overrides) {
  Scanner scanner = overrides.applied_to({});
  std::string source;
  for (const std::string& path : paths) {
    const std::optional<Scanner> cfg = read_cfg_beside(path);
    if (!cfg) continue;
    const Scanner found = overrides.applied_to(*cfg);
    if (!source.empty() && found != scanner) {
      throw InputError(fmt::format("{} and {} describe different scanners: {}, against {}", source,
                                   cfg_path(path), describe(scanner), describe(found)));
    }
    scanner = found;
    source = cfg_path(path);
  }
  try {
    check(scanner);
  } catch (const InputError& error) {
    throw InputError((source.empty() ? "" : "with " + source + ": ") + error.what());
  }
  return scanner;
}

}  // namespace

DecodedEvents decode_events(std::string_view bytes, const std::string& name, bool has_cfg,
                            const ReadOptions& options, Share share) {
  const int threads = options.threads > 0 ? options.threads : default_threads();
  const std::string ending = ending_of(name);
  const bool table = ending == ".csv" || ending == ".tsv";
  const bool npy = ending == ".npy" || is_npy(bytes);
  // j-pet-mlem's forms are all but these two.
  Unit unit = options.unit.value_or(has_cfg && !table && !npy ? Unit::kMetre : Unit::kMillimetre);
  const auto take_unit = [&](std::optional<Unit> named) {
    if (named && options.unit && named != options.unit) {
      throw InputError(name + ": the header names another unit than --unit");
    }
    unit = named.value_or(unit);
  };
  refuse_foreign_formats(bytes, name);

  if (!npy && (table || ending == ".txt" || (options.raw.empty() && looks_like_text(bytes)))) {
    const Text text(bytes, name);
    const EventTable found = find_event_table(text);
    take_unit(found.unit);
    return {parse_events(text, found, millimetres_per(unit), share, threads), unit};
  }
  std::optional<Unit> named;
  const EventColumns columns =
      npy ? npy_columns(bytes, name, named) : raw_columns(bytes, name, options.raw);
  take_unit(named);
  return {convert(columns, name, millimetres_per(unit), share, threads), unit};
}

Dataset read_events(const std::vector<std::string>& paths, const ReadOptions& options,
                    const Ranks& ranks) {
  if (ranks.count() > 1 && std::ranges::count(paths, "-") > 0) {
    throw InputError("several ranks cannot share standard input; save the events to a file");
  }
  ReadOptions resolved = options;
  if (resolved.threads == 0) resolved.threads = ranks.threads();
  // All are opened first, so that a missing one is reported before any long work.
  std::vector<std::unique_ptr<InputFile>> files;
  files.reserve(paths.size());
  for (const std::string& path : paths) files.push_back(std::make_unique<InputFile>(path));

  Dataset data{.scanner = find_scanner(paths, options.scanner)};
  for (std::size_t i = 0; i < paths.size(); ++i) {
    const std::string name = files[i]->name();
    DecodedEvents decoded = decode_events(
        files[i]->bytes(), name, read_cfg_beside(paths[i]).has_value(), resolved, ranks.share());
    files[i].reset();
    for (const std::string& warning : cfg_warnings(paths[i])) {
      if (std::ranges::count(data.warnings, warning) == 0) data.warnings.push_back(warning);
    }
    check_unit(decoded, data.scanner, name, resolved, ranks);
    try {
      check(data.scanner, decoded.events, resolved.threads);
    } catch (const InputError& error) {
      throw InputError(name + ": " + error.what());
    }
    if (data.events.empty()) {
      data.events = std::move(decoded.events);
    } else {
      data.events.insert(data.events.end(), decoded.events.begin(), decoded.events.end());
    }
  }
  data.total = ranks.sum(std::uint64_t{data.events.size()});
  return data;
}

}  // namespace stripmlem
