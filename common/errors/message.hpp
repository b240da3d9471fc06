// Writing messages: the options that they may name, and text from files.
#pragma once

#include <fmt/format.h>

#include <string_view>

#include "common/errors/error.hpp"

namespace stripmlem {

/// An option, or one choice of it, as each Spelling has it.
struct Option {
  const char *flag, *python, *cpp;

  /// With a value. Python and C++ put one that `is_text` in quotes.
  Message operator()(const std::string& value, bool is_text = false) const;
  /// With two numbers.
  Message pair(int first, int second) const;
  Message pair(double first, double second) const;
};

namespace option {
inline constexpr Option kAttenuation{"--attenuation", "attenuation", ".attenuation"},
    kBackend{"--backend", "backend", ".backend"}, kBeta{"--beta", "beta", ".beta"},
    kBinnedModel{"--model binned", "model=\"binned\"", ".model = SystemModel::kBinned"},
    kBitwise{"--bitwise", "bitwise", ".bitwise"},
    kBlockSize{"--block-size", "block_size", ".block_size"},
    kDelayed{"--delayed", "delayed", ".delayed"}, kDevice{"--device", "device", ".device"},
    kDeviceMemory{"--device-memory", "device_memory", ".device_memory"},
    kDlOffset{"--dl-offset", "dl_offset", ".dl_offset"},
    kDlScale{"--dl-scale", "dl_scale", ".dl_scale"},
    kEvery{"--every", "every", "read()'s argument `every`"}, kForce{"--force", "force", ".force"},
    kFiducialModel{"--model fiducial", "model=\"fiducial\"", ".model = SystemModel::kFiducial"},
    kGamma{"--gamma", "gamma", ".gamma"}, kGridSize{"--grid-size", "grid_size", ".grid_size"},
    kIsa{"--isa", "isa", ".isa"}, kIterations{"--iterations", "iterations", ".iterations"},
    kLength{"--length", "length", ".length"}, kModel{"--model", "model", ".model"},
    kMaxMisfit{"--max-misfit", "max_misfit", ".max_misfit"},
    kNoCheck{"--no-check", "check=False", ".check = false"},
    kPaperModel{"--model paper", "model=\"paper\"", ".model = SystemModel::kPaper"},
    kPhantom{"--phantom", "phantom", ".phantom"}, kPixel{"--pixel", "pixel", ".pixel"},
    kPrior{"--prior", "prior", ".prior"}, kRadius{"--radius", "radius", ".radius"},
    kRandoms{"--randoms", "randoms", ".randoms"}, kRaw{"--raw", "raw", ".raw"},
    kScale{"--scale", "scale", ".scale"},
    kScanner{"--scanner FILE, --scanner paper, or both --radius and --length",
             "scanner=, such as Scanner(radius=130, length=300)",
             "ReadOptions::scanner_file, or both in ReadOptions::scanner"},
    kScatter{"--scatter", "scatter", ".scatter"},
    kSourceThickness{"--source-thickness", "source_thickness", ".source_thickness"},
    kStripSize{"--strip-size", "Scanner(strip_size=)", ".strip_width and .strip_depth"},
    kSigmaDl{"--sigma-dl", "sigma_dl", ".sigma_dl"}, kSigmaZ{"--sigma-z", "sigma_z", ".sigma_z"},
    kStart{"--start", "start", ".start"}, kStrips{"--strips", "strips", ".strips"},
    kThreads{"--threads", "threads", ".threads"},
    kTvPrior{"--prior tv", "prior=\"tv\"", ".prior = Prior::kTotalVariation"},
    kUnit{"--unit", "unit", ".unit"},
    kUnitCm{"--unit cm", "unit=\"cm\"", ".unit = Unit::kCentimetre"},
    kUnitM{"--unit m", "unit=\"m\"", ".unit = Unit::kMetre"},
    kUnitMm{"--unit mm", "unit=\"mm\"", ".unit = Unit::kMillimetre"},
    kZOffsets{"--z-offsets", "z_offsets", ".z_offsets"};
}  // namespace option

namespace detail {
/// An argument of message() for text number `i`. It adds the options that it names to `whole`.
std::string spell(const Option& option, std::size_t i, Message& whole);
std::string spell(const Message& part, std::size_t i, Message& whole);
template <class T>
const T& spell(const T& value, std::size_t /*i*/, Message& /*whole*/) {
  return value;
}
}  // namespace detail

/// fmt::format() for arguments that may also be an Option or a Message.
template <class... Arguments>
Message message(std::string_view text, const Arguments&... arguments) {
  Message whole;
  for (std::size_t i = 0; i < whole.texts.size(); ++i) {
    whole.texts[i] = fmt::format(fmt::runtime(text), detail::spell(arguments, i, whole)...);
  }
  return whole;
}

/// Throws InputError with that message().
template <class... Arguments>
[[noreturn]] void refuse(std::string_view text, const Arguments&... arguments) {
  throw InputError(message(text, arguments...));
}

/// The items as one text. It compiles much faster than fmt's join, which has its own formatters.
template <class Items>
std::string listed(const Items& items, std::string_view separator = ", ") {
  std::string text;
  for (const auto& item : items) text += fmt::format("{}{}", separator, item);
  return text.erase(0, separator.size());
}

std::string lower_case(std::string_view text);

/// `text` with each control character written as \xNN, so that it cannot steer a terminal, and
/// likewise each byte that is not UTF-8.
std::string printable(std::string_view text, bool keeps_lines = false);

/// Text from a file as it may stand in a message: quoted, short and printable.
std::string quote(std::string_view text);

}  // namespace stripmlem
