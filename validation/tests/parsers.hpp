#pragma once

#include <algorithm>
#include <cmath>
#include <string_view>

#include "common/errors/error.hpp"
#include "io/events/reading.hpp"
#include "io/images/image_file.hpp"
#include "io/images/nrrd.hpp"
#include "io/phantom_file.hpp"

namespace stripmlem::test {

/// One share of the events in a file's bytes.
inline Events decode_events(std::string_view bytes, const std::string& name, bool has_cfg = false,
                            Share share = {}, int threads = 1) {
  const ReadOptions options{.threads = threads};
  Events events;
  Reading(std::make_unique<Source>(bytes, name), has_cfg, options, share.parts > 1)
      .read(share, {}, [&](const Origin&, EventPiece piece) { events = std::move(*piece.owner); });
  return events;
}

inline Scanner cfg_of(std::string_view bytes) {
  std::vector<std::string> warnings;
  return parse_cfg(bytes, "a.cfg", warnings);
}

/// The events of bytes that come through a pipe, which pauses after each `step` of them.
inline Events stream_events(std::string_view bytes, const std::string& name, std::size_t step) {
  const ReadOptions options{.threads = 1};
  Events events;
  Reading(std::make_unique<Source>(bytes, name, step), false, options)
      .read({}, {1000, true}, [&](const Origin&, EventPiece piece) {
        events.insert(events.end(), piece.events.begin(), piece.events.end());
      });
  return events;
}

/// Gives any bytes to every parser, each of which must return something valid or throw an
/// InputError. Returns how many returned.
inline int try_all_parsers(std::string_view bytes) {
  int accepted = 0;
  const auto attempt = [&](const auto& is_valid) {
    try {
      if (!is_valid()) throw std::logic_error("a parser returned nonsense");
      ++accepted;
    } catch (const InputError&) {
      return;
    }
  };
  for (const char* name : {"e.txt", "e.bin"}) {
    attempt([&] {
      const Events events = decode_events(bytes, name);
      return !events.empty() && std::ranges::all_of(events, [](const Event& e) {
        return std::isfinite(e.z_u) && std::isfinite(e.z_d) && std::isfinite(e.dl);
      });
    });
  }
  // A pipe gets the events of the file, or a refusal if the file does.
  for (const char* name : {"e.txt", "e.bin"}) {
    const auto outcome = [](const auto& read) -> std::optional<Events> {
      try {
        return read();
      } catch (const InputError&) {
        return std::nullopt;
      }
    };
    const auto whole = outcome([&] { return decode_events(bytes, name); });
    if (whole != outcome([&] { return stream_events(bytes, name, bytes.size() / 4 + 1); }))
      throw std::logic_error("a pipe is read otherwise than a file");
  }
  attempt([&] { return cfg_of(bytes).pixel > 0; });
  attempt([&] { return !parse_phantom(bytes, "phantom").shapes.empty(); });
  attempt([&] {
    // A detached NRRD header would open whatever file it names.
    if (bytes.starts_with("NRRD") && !parse_nrrd_header(bytes, "image").data_file.empty()) {
      return true;
    }
    const Image image = decode_image(bytes, "image");
    return image.rows > 0 && std::ssize(image.values) == std::int64_t{image.rows} * image.cols;
  });
  return accepted;
}

}  // namespace stripmlem::test
