#include "io/scanner_file.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <filesystem>
#include <map>
#include <set>

#include "common/errors/message.hpp"
#include "io/source.hpp"
#include "io/table_syntax.hpp"

namespace stripmlem {
namespace {

const std::map<std::string, double Scanner::*> kLengths = {
    {"radius", &Scanner::radius},          {"length", &Scanner::length},
    {"s-pixel", &Scanner::pixel},          {"s-z", &Scanner::sigma_z},
    {"s-dl", &Scanner::sigma_dl},          {"strip-width", &Scanner::strip_width},
    {"strip-depth", &Scanner::strip_depth}};
const std::map<std::string, int Scanner::*> kSizes = {{"n-y-pixels", &Scanner::n_y},
                                                      {"n-z-pixels", &Scanner::n_z}};

constexpr const char* kBothSides = "n-pixels";
/// Our own key. It names its unit, since all others are in metres.
constexpr const char* kGamma = "gamma-per-mm2";

/// Keys that tell how events were made or a run was set up, and leave the geometry alone.
const std::set<std::string> kHarmless = {"additive", "blocks",     "detected",    "emissions",
                                         "gpu",      "iterations", "n-emissions", "n-threads",
                                         "output",   "scale",      "seed",        "verbose"};

/// Rounded to 15 digits, so that 0.13 m is exactly the 130 mm that a flag gives.
double to_millimetres(double metres) {
  return TableSyntax{}.number(fmt::format("{:.15g}", metres * 1000)).value_or(0);
}

/// A size that only covers the scanner is left open, so that it follows a flag that changes it.
void open_covering_sizes(Scanner& scanner) {
  const auto covers = [&](int pixels, double extent) {
    return pixels == std::ceil(extent / scanner.pixel - 1e-6);
  };
  if (covers(scanner.n_y, 2 * scanner.radius)) scanner.n_y = 0;
  if (covers(scanner.n_z, scanner.length)) scanner.n_z = 0;
}

}  // namespace

Unit find_unit(const std::string& name) {
  if (name == "mm") return Unit::kMillimetre;
  if (name == "cm") return Unit::kCentimetre;
  if (name == "m") return Unit::kMetre;
  refuse("{} is '{}'; choose from: mm, cm, m", option::kUnit, name);
}

Scanner ScannerOverrides::applied_to(Scanner scanner) const {
  if (pixel && *pixel > 0) {
    for (int* size : {&scanner.n_y, &scanner.n_z}) {
      *size = static_cast<int>(std::min(std::ceil(*size * scanner.pixel / *pixel - 1e-6), 1e9));
    }
  }
  scanner.radius = radius.value_or(scanner.radius);
  scanner.length = length.value_or(scanner.length);
  scanner.pixel = pixel.value_or(scanner.pixel);
  scanner.sigma_z = sigma_z.value_or(scanner.sigma_z);
  scanner.sigma_dl = sigma_dl.value_or(scanner.sigma_dl);
  scanner.gamma = gamma.value_or(scanner.gamma);
  if (strip_size) std::tie(scanner.strip_width, scanner.strip_depth) = std::tuple_cat(*strip_size);
  return scanner;
}

std::string cfg_path(const std::string& path) {
  return std::filesystem::path(without_gz(path)).replace_extension(".cfg");
}

bool has_cfg_beside(const std::string& path) {
  std::error_code error;
  return path != "-" && std::filesystem::exists(cfg_path(path), error);
}

Scanner read_cfg(const std::string& path, std::vector<std::string>& warnings) {
  return path == "paper" ? Scanner{} : parse_cfg(read_content(path), input_name(path), warnings);
}

std::optional<Scanner> read_cfg_beside(const std::string& path,
                                       std::vector<std::string>& warnings) {
  if (!has_cfg_beside(path)) return std::nullopt;
  return read_cfg(cfg_path(path), warnings);
}

Scanner parse_cfg(std::string_view bytes, const std::string& name,
                  std::vector<std::string>& warnings) {
  const Text text(bytes, name);
  Scanner scanner{.radius = 500, .length = 1000, .pixel = 10, .sigma_z = 15, .sigma_dl = 60};
  std::map<std::string, double> seen;
  for (std::string_view rest = text.all(); !rest.empty();) {
    std::string_view line = text.take_line(rest);
    line = trim(line.substr(0, line.find('#')));
    if (line.empty()) continue;
    if (!line.starts_with("--")) text.fail(line, "expected --key=value, found " + quote(line));
    const std::size_t key_end = std::min(line.find_first_of("= \t"), line.size());
    const std::string key = lower_case(line.substr(2, key_end - 2));
    if (!kLengths.contains(key) && !kSizes.contains(key) && key != kBothSides && key != kGamma) {
      if (!kHarmless.contains(key) && !key.starts_with("cuda-")) {
        warnings.push_back(
            fmt::format("{}: {} is ignored; only --radius, --length, --s-pixel, --s-z, --s-dl, "
                        "--n-[y-|z-]pixels, --strip-width, --strip-depth and --gamma-per-mm2 "
                        "describe the scanner",
                        name, quote(line)));
      }
      continue;
    }

    std::string_view field =
        line.substr(std::min(line.find_first_not_of("= \t\"", key_end), line.size()));
    const bool goes_on =
        key == "radius" &&
        field.find_first_of("0123456789", field.find_first_of(", \t")) != field.npos;
    if (goes_on || (key == "radius" && seen.contains(key))) {
      warnings.push_back(name + ": --radius is a list, of which only the first counts");
    }
    field = field.substr(0, field.find_first_of(key == "radius" ? "\", \t" : "\""));
    const double value = TableSyntax{}.finite_number(text, field);
    // Only radius is a list, which may also be given as one line per entry.
    if (const auto [first, is_new] = seen.emplace(key, value); !is_new) {
      if (key == "radius" || first->second == value) continue;
      text.fail(line, "--" + key + " is given twice");
    }
    if (key == kGamma) {
      scanner.gamma = value;
    } else if (kLengths.contains(key)) {
      if (!(value > 0 && value <= 1000)) {
        text.fail(line, fmt::format("--{} is {}; it must be a positive length in metres, with a "
                                    "decimal point",
                                    key, value));
      }
      scanner.*kLengths.at(key) = to_millimetres(value);
    } else if (key != kBothSides || value != 0) {  // 0 leaves that one unset.
      if (value < 1 || value > kMaxImageSide || value != std::floor(value)) {
        text.fail(line, fmt::format("--{} is {}; it must be a whole number from 1 to {}", key,
                                    value, kMaxImageSide));
      }
      if (key != kBothSides) scanner.*kSizes.at(key) = static_cast<int>(value);
    }
  }
  if (seen.contains("strip-width") != seen.contains("strip-depth"))
    refuse("{}: --strip-width and --strip-depth come together", name);
  const auto both = static_cast<int>(seen[kBothSides]);
  for (const auto& [key, side] : kSizes) {
    if (scanner.*side == 0) scanner.*side = both;
    if (both != 0 && scanner.*side != both) {
      warnings.push_back(fmt::format("{}: --{}={} counts, and not --{}={}", name, key,
                                     scanner.*side, kBothSides, both));
    }
  }
  open_covering_sizes(scanner);
  return scanner;
}

std::string format_cfg(const Scanner& scanner) {
  std::string text;
  for (const auto& [key, member] : kLengths) {
    if (scanner.*member != 0) text += fmt::format("--{}={:.15g}\n", key, scanner.*member / 1000);
  }
  if (scanner.gamma != 0) text += fmt::format("--{}={}\n", kGamma, scanner.gamma);
  return text + fmt::format("--n-z-pixels={}\n--n-y-pixels={}\n", scanner.cols(), scanner.rows());
}

}  // namespace stripmlem
