#include "io/events/raw_frame.hpp"

namespace stripmlem {
namespace {

constexpr std::uint64_t kLeastEventBytes = 6;
constexpr std::uint64_t kMostEventBytes = 32'768;
constexpr int kSampleRecords = 64;

/// Whole numbers of one size and byte order.
struct Numbers {
  std::size_t width;
  bool big_endian;

  /// The one that `bytes` start with, or 0.
  std::uint64_t first(std::string_view bytes) const {
    if (bytes.size() < width) return 0;
    const double value = Matrix{
        .data = bytes.data(), .item_bytes = width, .big_endian = big_endian, .kind = 'u'}(0, 0);
    return value < 0x1p53 ? static_cast<std::uint64_t>(value) : 0;
  }

  /// The length of the Fortran record that `bytes` start with, or 0.
  std::uint64_t record(std::string_view bytes) const {
    const std::uint64_t length = first(bytes);
    return length + 2 * width <= bytes.size() && first(bytes.substr(width + length)) == length
               ? length
               : 0;
  }
};

std::optional<Frame> fortran_frame(const Preview& file, Numbers markers) {
  Frame frame{.big_endian = markers.big_endian, .is_fortran = true};
  std::string_view bytes = file.head;
  // The length of a record that goes from the start of `rest` to the file's end, or 0.
  const auto last_record = [&](std::string_view rest) {
    const std::uint64_t length = markers.first(rest);
    const bool ends = file.size == file.head.size() - rest.size() + length + 2 * markers.width;
    return ends && markers.first(file.tail.substr(file.tail.size() - markers.width)) == length
               ? length
               : 0;
  };
  if (const std::uint64_t first = markers.record(bytes); first == 4 || first == 8) {
    const std::string_view rest = bytes.substr(first + 2 * markers.width);
    if (std::max(markers.record(rest), last_record(rest)) > 8) {
      frame.count = Numbers{first, markers.big_endian}.first(bytes.substr(markers.width));
      frame.start = first + 2 * markers.width;
      bytes = rest;
    }
  }
  if (const std::uint64_t all = last_record(bytes); all >= kLeastEventBytes) {
    frame.start += markers.width;
    frame.trailer = markers.width;
    if (frame.count.value_or(0) > 0 && all % *frame.count == 0)
      frame.event_bytes = all / *frame.count;
    return frame;
  }
  const std::uint64_t length = markers.record(bytes);
  const std::uint64_t stride = length + 2 * markers.width;
  if (length < kLeastEventBytes || length > kMostEventBytes) return std::nullopt;
  for (std::uint64_t i = 1; i < kSampleRecords && (i + 1) * stride <= bytes.size(); ++i) {
    if (markers.record(bytes.substr(i * stride)) != length) return std::nullopt;
  }
  frame.marker_bytes = markers.width;
  frame.event_bytes = length;
  return frame;
}

std::optional<Frame> count_frame(std::string_view head, std::uint64_t size, Numbers numbers) {
  const std::uint64_t count = numbers.first(head);
  if (count == 0 || (size - numbers.width) % count != 0) return std::nullopt;
  const std::uint64_t each = (size - numbers.width) / count;
  if (each < kLeastEventBytes || each > kMostEventBytes) return std::nullopt;
  return Frame{.start = numbers.width,
               .big_endian = numbers.big_endian,
               .event_bytes = each,
               .count = count};
}

}  // namespace

std::optional<Frame> find_frame(const Preview& file) {
  constexpr std::array<Numbers, 4> kKinds = {{{8, false}, {8, true}, {4, false}, {4, true}}};
  for (const Numbers markers : kKinds) {
    if (const auto frame = fortran_frame(file, markers)) return frame;
  }
  for (const Numbers numbers : kKinds) {
    if (const auto frame = file.size ? count_frame(file.head, *file.size, numbers) : std::nullopt)
      return frame;
  }
  return std::nullopt;
}

}  // namespace stripmlem
