#include "io/events/reading.hpp"

#include <algorithm>
#include <utility>

#include "common/platform/machine.hpp"
#include "common/platform/workers.hpp"
#include "io/events/rows.hpp"

namespace stripmlem {
namespace {

constexpr std::size_t kLeastHeadBytes = 256;  // With fewer, floats may look like text.
/// What one thread reads or parses at a time.
constexpr std::size_t kTaskBytes = 196'608;
constexpr std::size_t kTasksPerThread = 8;  // In a piece. With fewer, the threads wait too often.

constexpr std::size_t kMostHeadBytes = std::size_t{1} << 28;  // Comments may fill so many.

/// Cuts `rows` into `count` parts of whole rows, and returns their starts and the end.
std::vector<std::size_t> cut_rows(std::string_view rows, const EventTable& table, int count) {
  std::vector<std::size_t> cuts = {0};
  for (Share part{1, count}; part.index < count; ++part.index) {
    const std::size_t least = std::max<std::size_t>(part.begin(rows.size()), 1);
    cuts.push_back(table.has_others() ? table.syntax.row_start(rows, cuts.back(), least)
                                      : std::min(rows.find('\n', least - 1), rows.size() - 1) + 1);
  }
  cuts.push_back(rows.size());
  return cuts;
}

/// Whether events that were read in one format would be the same in the other.
bool reads_alike(const EventFormat& a, const EventFormat& b) {
  const auto stride = [](const EventFormat& f) {
    return f.table ? 1 : f.records ? f.records->bytes : 0;
  };
  return a.start == b.start && a.scales == b.scales && stride(a) == stride(b) &&
         a.line_end.value == b.line_end.value;
}

}  // namespace

Preview Reading::preview() const {
  if (source_->size()) return {head_, tail_, source_->size()};
  if (source_->state() == Source::State::kEnded) return {head_, tail_, position_ + filled_};
  return {head_};
}

void Reading::fill(std::size_t more) {
  more = std::min<std::uint64_t>(more, end_ - position_ - filled_);
  if (buffer_.size() < filled_ + more) buffer_.resize(filled_ + more);
  const std::span room(buffer_.data() + filled_, more);
  if (source_->size()) {
    for_each_part(options_.threads, more, kTaskBytes,
                  [&](int /*worker*/, std::size_t at, std::size_t end) {
                    source_->read_at(position_ + filled_ + at, room.subspan(at, end - at));
                  });
    filled_ += more;
    has_ended_ = position_ + filled_ == end_;
    return;
  }
  const std::string_view got(room.data(),
                             source_->read_some(room, chunking_.prompt, options_.stop));
  filled_ += got.size();
  has_ended_ = source_->state() != Source::State::kOpen;
  head_ += got.substr(0, head_bytes_ - head_.size());
  tail_ += got.substr(got.size() - std::min(got.size(), Preview::kTailBytes));
  tail_.erase(0, tail_.size() - std::min(tail_.size(), Preview::kTailBytes));
}

void Reading::drop(std::size_t count) {
  filled_ -= count;
  position_ += count;
  std::copy_n(buffer_.data() + count, filled_, buffer_.data());
}

void Reading::move_to(std::uint64_t position, std::uint64_t end) {
  begin_ = position_ = position;
  end_ = end;
  lines_ = used_ = filled_ = 0;
  has_ended_ = position == end;
}

/// Makes the head longer, unless it is all that there is.
bool Reading::lengthen_head() {
  if (preview().is_whole() || format_ || head_.size() < head_bytes_) return false;
  if (head_bytes_ >= kMostHeadBytes)
    refuse("{} has no event in its first {} MiB", name(), head_bytes_ >> 20);
  head_bytes_ *= 4;
  head_ = buffered().substr(0, head_bytes_);
  return true;
}

/// Judges the format by all that is known so far, and returns whether the buffer may be read in it.
/// A stream is judged again as its head grows and when it ends, so it gets the refusal that a file
/// would.
bool Reading::judge() try {
  return source_->size() ? judge_file() : judge_stream();
} catch (const NoRows&) {
  if (!lengthen_head()) throw;
  is_settled_ = false;
  return judge();
}

bool Reading::judge_file() {
  if (is_settled_) return true;
  const std::uint64_t size = *source_->size();
  head_ = source_->part(0, head_bytes_);
  tail_ =
      source_->part(size - std::min<std::uint64_t>(size, Preview::kTailBytes), Preview::kTailBytes);
  format_.emplace(preview(), name(), has_cfg_, options_);
  move_to(format_->start, size - (format_->records ? format_->records->trailer : 0));
  return is_settled_ = true;
}

bool Reading::judge_stream() {
  if (is_settled_ && !has_ended_) return true;
  is_settled_ = has_ended_ || position_ + filled_ > head_bytes_;
  if (!is_settled_ && (!chunking_.prompt || head_.size() < kLeastHeadBytes)) return false;
  // The end of a raw stream may show a count at its start. One that is not watched can wait for
  // that.
  const bool may_wait =
      !chunking_.prompt && !has_ended_ && container_of(head_, name(), options_) == Container::kRaw;
  std::optional<EventFormat> found;
  try {
    found.emplace(preview(), name(), has_cfg_, options_);
  } catch (const InputError&) {
    if (!is_settled_) return false;
    if (!may_wait) throw;
  }
  if (format_ && !(found && reads_alike(*format_, *found))) {
    throw InputError(
        name() +
        " turns out to have another format than its first bytes showed; save it to a file");
  }
  const bool reads_in_order =
      found && (found->table || (found->records && !found->records->by_column));
  if (!reads_in_order || (may_wait && found->records->types[0].kind != 'f')) {
    source_->spool(buffered(), options_.stop);
    is_settled_ = false;
    return judge();
  }
  if (!format_) drop(begin_ = found->start);
  format_ = std::move(found);
  return true;
}

/// Drops what the last piece used, and reads on.
void Reading::advance(std::size_t more) {
  drop(std::exchange(used_, 0));
  do {
    if (!has_ended_) fill(more);
  } while (!judge());
}

/// How many of `bytes` make whole rows. They start with one, at `position`.
std::size_t Reading::whole_rows(std::string_view bytes, std::uint64_t position) const {
  const LineEnd line_end = format_->line_end;
  std::size_t whole = line_end.whole_lines(bytes);
  if (!format_->table->has_others()) return whole;
  const Text text(bytes.substr(0, whole), name(), line_end, position == 0);
  const std::string_view open =
      text.all().substr(format_->table->syntax.row_start(text.all(), 0, text.all().size()));
  if (open.size() > kMaxLineBytes) return whole;  // Reading it gives the error.
  for (auto lines = std::ranges::count(open, '\n'); lines > 0; --lines)
    whole = line_end.whole_lines(bytes.substr(0, whole - 1));
  return whole;
}

/// The start of a row near `position` in a file, where `from` is that of an earlier one.
std::uint64_t Reading::row_start(std::uint64_t from, std::uint64_t position) const {
  const std::uint64_t size = source_->size().value();
  if (position <= format_->start || position == size) return position;
  // Only all that comes before it tells whether a line's end lies within quotes.
  while (format_->table->has_others()) {
    const std::string bytes =
        source_->part(from, std::min<std::uint64_t>(position - from, 8 * kMaxLineBytes));
    const bool is_last = from + bytes.size() == position;
    from += whole_rows(bytes, from);
    if (is_last) return from;
  }
  --position;
  // Within a line that is too long any place will do: the share before it reports the line.
  const std::string bytes = source_->part(position, kMaxLineBytes + 4);
  return position + std::min(format_->line_end.first_line(bytes), bytes.size());
}

void Reading::take_share(Share share) {
  const std::uint64_t start = format_->start;
  const std::uint64_t size = source_->size().value();
  early_.clear();
  if (format_->table) {
    const std::uint64_t begin = row_start(start, start + share.begin(size - start));
    return move_to(begin, row_start(begin, start + share.end(size - start)));
  }
  const std::uint64_t count = format_->records->count(size, name());
  done_ = share.begin(count);
  move_to(start + done_ * format_->records->bytes,
          start + share.end(count) * format_->records->bytes);
}

EventSpan Reading::next_records(std::size_t most) {
  const Records& records = *format_->records;
  std::size_t count = 0;
  if (records.by_column) {
    // The buffer gets the same rows of each column.
    const std::uint64_t all = records.count(source_->size().value(), name());
    count = std::min<std::uint64_t>(most, (end_ - position_) / records.bytes);
    buffer_.resize(std::max(buffer_.size(), count * records.bytes));
    for (const std::size_t offset : records.offsets) {
      const std::size_t item = records.types[0].item_bytes;
      source_->read_at(records.start + offset * all + done_ * item,
                       {buffer_.data() + offset * count, item * count});
    }
    position_ += count * records.bytes;
    has_ended_ = position_ == end_;
  } else {
    count = std::min<std::uint64_t>(filled_ / records.bytes,
                                    records.promised.value_or(UINT64_MAX) - done_);
    used_ = filled_ / records.bytes * records.bytes;
  }
  const EventSpan events = records.convert(buffer_.data(), count, format_->scales, events_, name(),
                                           done_, options_.threads);
  if (!chunking_.taker_checks) check_finite(events, name(), done_);
  return events;
}

EventSpan Reading::next_rows() {
  const EventTable& table = *format_->table;
  // A stream that was stopped may end within a line.
  used_ = has_ended_ && source_->state() != Source::State::kStopped
              ? filled_
              : whole_rows(buffered(), position_);
  const auto lines_before = [&, lines = lines_] {
    std::uint64_t count = table.lines_above + lines;
    for (std::uint64_t at = format_->start; at < begin_; at += Preview::kHeadBytes) {
      const std::string bytes =
          source_->part(at, std::min<std::uint64_t>(Preview::kHeadBytes, begin_ - at));
      std::string_view rest = bytes;
      for (std::size_t line = 0; (line = format_->line_end.first_line(rest)) != rest.npos; ++count)
        rest.remove_prefix(line);
    }
    return count;
  };
  const Text text(buffered().substr(0, used_), name(), format_->line_end, position_ == 0,
                  lines_before);
  const int tasks = finder_ && !finder_->has_enough()
                        ? 1
                        : static_cast<int>((text.all().size() + kTaskBytes - 1) / kTaskBytes);
  if (std::ssize(parts_) < tasks) parts_.resize(tasks);
  const std::vector<std::size_t> cuts = cut_rows(text.all(), table, tasks);
  std::vector<std::size_t> lines(tasks);
  std::vector<std::exception_ptr> errors(tasks);
  for_each_part(options_.threads, tasks, 1, [&](int /*worker*/, int task, std::size_t /*end*/) {
    // In `parts_`, its end would share a cache line with its neighbours'.
    Events events = std::move(parts_[task]);
    events.clear();
    const auto add = [&, most = chunking_.largest](const Event& e, std::string_view line) {
      if (!(std::abs(e.z_u) <= most.z_u && std::abs(e.z_d) <= most.z_d &&
            std::abs(e.dl) <= most.dl)) [[unlikely]] {
        text.fail(line, fmt::format("the event ({}, {}, {}) mm is too large for this scanner",
                                    e.z_u, e.z_d, e.dl));
      }
      events.push_back(e);
    };
    const std::string_view rows = text.all().substr(cuts[task], cuts[task + 1] - cuts[task]);
    try {
      if (table.has_hits) {
        StripCheck check(text, strips_ ? &strips_->geometry : nullptr);
        lines[task] = for_each_row(text, rows, table, Coincidence::kColumns,
                                   [&](const double* values, std::string_view line) {
                                     const Coincidence hits(values, text, line);
                                     if (!finder_->add(hits, text, line)) return;
                                     check.add(hits, line);
                                     add(hits.event, line);
                                   });
        check.end_block();
      } else {
        lines[task] = for_each_row(text, rows, table, table.columns.place,
                                   [&, place = table.columns.place, scales = format_->scales](
                                       const double* values, std::string_view line) {
                                     const auto value = [&](int i) {
                                       return static_cast<float>(values[place[i]] * scales[i]);
                                     };
                                     add({value(0), value(1), value(2)}, line);
                                   });
      }
    } catch (const InputError&) {
      errors[task] = std::current_exception();  // The first in the file counts, not in time.
    }
    parts_[task] = std::move(events);
  });
  std::vector<std::size_t> starts = {0};
  for (int task = 0; task < tasks; ++task) {
    if (errors[task]) std::rethrow_exception(errors[task]);
    lines_ += lines[task];
    starts.push_back(starts.back() + parts_[task].size());
  }
  events_.resize(starts.back());
  for_each_part(options_.threads, tasks, 1, [&](int /*worker*/, int task, std::size_t /*end*/) {
    std::ranges::copy(parts_[task], events_.data() + starts[task]);
    if (strips_) strips_->orient(std::span(events_).subspan(starts[task], parts_[task].size()));
  });
  return events_;
}

std::optional<Strips>& Reading::strips() {
  if (finder_) return strips_;
  if (source_->size()) {
    judge();
  } else {
    while (head_.size() < kLeastHeadBytes && !has_ended_) fill(kTaskBytes);
    if (container_of(head_, name(), options_) != Container::kText) return strips_;
    while (!judge()) fill(kTaskBytes);
  }
  if (!format_->table || !format_->table->has_hits) return strips_;
  finder_.emplace(options_.strips);
  for (;; advance(kTaskBytes)) {
    const EventSpan some = next_rows();
    early_.insert(early_.end(), some.begin(), some.end());
    if (finder_->has_enough() || has_ended_) break;
  }
  drop(std::exchange(used_, 0));
  return strips_ = finder_->strips(name());
}

void Reading::read(Share share, Chunking chunking, const EventFiles::Taker& take) {
  strips();
  chunking_ = chunking;
  const std::size_t bytes = kTasksPerThread * kTaskBytes * std::min(options_.threads, 16);
  while (!judge()) fill(bytes);
  if (source_->size()) take_share(share);
  const Origin origin{name(), format_->unit, true, options_.unit || strips_};

  // The caller who wants one piece gets room for as many events as the bytes so far let expect.
  Events all;
  const auto pass = [&](EventSpan events) {
    if (chunking.events != UINT64_MAX) {
      std::size_t first = 0;
      do {
        const EventSpan some =
            events.subspan(first, std::min<std::uint64_t>(chunking.events, events.size() - first));
        take(origin, {some, done_ + first});
        first += some.size();
      } while (first < events.size());
    } else {
      const std::size_t old = all.size();
      if (old + events.size() > all.capacity()) {
        const auto seen = static_cast<double>(position_ + used_ - begin_);
        const double growth = !source_->size() ? 2
                                               : static_cast<double>(end_ - begin_) / seen *
                                                     (format_->table ? 1.05 : 1);
        const auto room = static_cast<std::size_t>(std::max(growth, 1.0) *
                                                   static_cast<double>(old + events.size())) +
                          1;
        if (room > kTaskBytes) check_memory(room, sizeof(Event));
        all.reserve(room);
      }
      all.resize(old + events.size());
      for_each_part(options_.threads, events.size(), kTaskEvents,
                    [&](int /*worker*/, std::size_t at, std::size_t end) {
                      std::ranges::copy(events.subspan(at, end - at), &all[old + at]);
                    });
    }
    done_ += events.size();
  };
  const std::uint64_t first = done_;
  if (strips_) strips_->orient(early_);
  pass(early_);
  for (bool stopped = false;; stopped = options_.stop && options_.stop()) {
    pass(format_->table ? next_rows() : next_records(bytes / format_->records->bytes + 1));
    if (has_ended_ || stopped) break;
    if (format_->table || !format_->records->by_column) advance(std::max(bytes, filled_ - used_));
  }
  if (chunking.events == UINT64_MAX) take(origin, {all, first, &all});
}

}  // namespace stripmlem
