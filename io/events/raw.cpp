#include "io/events/raw.hpp"

#include "common/errors/message.hpp"
#include "io/events/raw_frame.hpp"
#include "io/events/raw_layout.hpp"

namespace stripmlem {
namespace {

/// The events' bytes, and what is known of them.
struct Body {
  explicit Body(const Preview& file, const Frame* found = nullptr)
      : frame(found != nullptr ? *found : Frame{}),
        is_framed(found != nullptr),
        whole(file.is_whole()),
        head(file.head.substr(frame.start)) {
    if (!file.size) return;
    size = *file.size - frame.start - frame.trailer;
    head = head.substr(0, *size);
    if (!whole) tail = file.tail.substr(0, file.tail.size() - frame.trailer);
  }

  Frame frame;
  bool is_framed;
  bool whole;  ///< Whether the head is all of it. The tail is empty then.
  std::string_view head, tail;
  std::optional<std::uint64_t> size;

  std::string_view bytes() const { return head; }
  bool is_by_column(const RawLayout& layout) const {
    return size && stripmlem::is_by_column(
                       head, tail.substr(tail.size() % layout.matrix.item_bytes), layout);
  }

  RawLayout framed(RawLayout layout) const {
    layout.marker_bytes = frame.marker_bytes;
    if (is_framed && !layout.has_order) layout.matrix.big_endian = frame.big_endian;
    return layout;
  }

  /// Whether its sizes allow the layout.
  bool admits(const RawLayout& layout) const {
    if (frame.event_bytes != 0) return frame.event_bytes == layout.event_bytes();
    return size.value_or(0) % layout.record_bytes() == 0;
  }

  bool fits(const RawLayout& layout) const {
    return admits(layout) && plausible_share(bytes(), layout) > 0.95 &&
           !has_header(bytes(), layout) && !is_out_of_step(bytes(), layout, whole) &&
           !is_by_column(layout);
  }
};

RawLayout find_layout(const Body& body, const std::string& name) {
  if (const RawLayout doubles = body.framed({{.cols = 3, .item_bytes = 8}});
      body.is_framed && body.fits(doubles))
    return doubles;
  const RawLayout usual = body.framed({});
  if (body.fits(usual)) return usual;
  // A cut file, or a few bad values, get a more exact message later.
  const std::string_view bytes = body.bytes();
  const RawLayout doubles = {{.cols = 3, .item_bytes = 8}};  // Their halves can pass for floats.
  const bool may_be_lengths = usual.over(bytes).rows < 10 || plausible_share(bytes, usual) > 0.8;
  if (!body.is_framed && may_be_lengths && !has_header(bytes, usual) && !body.is_by_column(usual) &&
      !is_out_of_step(bytes, usual, body.whole) && (bytes.size() < 48 || !body.fits(doubles)))
    return usual;
  refuse(
      "{} does not hold little-endian float32 triples, bare or in a frame of docs/formats.md. If "
      "it "
      "is whole and has no header, state its type, byte order and columns, as in {}",
      name, option::kRaw("float64,little,4", true));
}

}  // namespace

void check_raw_layout(const std::string& layout) { parse_layout(layout); }

std::optional<Records> raw_records(const Preview& file, const std::string& name,
                                   const std::string& text) {
  const std::string_view bytes = file.head;
  RawLayout layout = parse_layout(text);
  const bool is_float = layout.matrix.kind == 'f';
  Body body(file);
  // The bytes of a round float are a small number in the other byte order.
  const auto is_first_event = [&](const Frame& frame) {
    return is_float && frame.big_endian != layout.matrix.big_endian && body.admits(layout) &&
           plausible_share(bytes.substr(0, 64 * layout.record_bytes()), layout) == 1;
  };
  if (const std::optional<Frame> frame = find_frame(file); frame && !is_first_event(*frame)) {
    if (const Body framed(file, &*frame); text.empty() || framed.admits(framed.framed(layout))) {
      body = framed;
    } else if (frame->is_fortran && !layout.has_names) {
      refuse("{} holds Fortran's records, and {} does not describe what is inside them", name,
             option::kRaw);
    }
  }
  const bool may_be_framed = !body.is_framed && is_float &&
                             plausible_share(bytes.substr(0, layout.record_bytes()), layout) < 1;
  if (!file.size && (may_be_framed || layout.matrix.column_major)) return std::nullopt;

  layout = text.empty() ? find_layout(body, name) : body.framed(layout);
  if (layout.matrix.column_major && layout.marker_bytes != 0) {
    throw InputError(name +
                     " has a Fortran record per event, so its columns do not follow each other");
  }
  Records records{.start = body.frame.start,
                  .trailer = body.frame.trailer,
                  .bytes = layout.record_bytes(),
                  .types = {layout.matrix, layout.matrix, layout.matrix},
                  .columns = layout.columns,
                  .by_column = layout.matrix.column_major,
                  .promised = body.frame.count};
  for (std::size_t i = 0; i < 3; ++i)
    records.offsets.at(i) =
        layout.marker_bytes + layout.columns.place.at(i) * layout.matrix.item_bytes;
  if (layout.marker_bytes != 0)
    records.marker =
        Matrix{.item_bytes = layout.marker_bytes, .big_endian = body.frame.big_endian, .kind = 'u'};
  return records;
}

}  // namespace stripmlem
