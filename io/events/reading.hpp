// The one reader: it turns any source into pieces of events, with one set of checks.
#pragma once

#include <memory>

#include "io/events/event_files.hpp"
#include "io/events/event_format.hpp"
#include "io/events/hits.hpp"
#include "io/source.hpp"

namespace stripmlem {

/// One input on its way to a Taker. Its memory does not grow with the input.
class Reading {
 public:
  /// `options` outlive this, and have their `threads` set. A source that `is_shared` among ranks
  /// is decoded into a temporary file, since each rank needs only its part.
  Reading(std::unique_ptr<Source> source, bool has_cfg, const ReadOptions& options,
          bool is_shared = false)
      : source_(Source::decoded(std::move(source), options.stop)),
        has_cfg_(has_cfg),
        options_(options) {
    if (is_shared && !source_->size()) source_->spool({}, options.stop);
  }

  /// The strips of a list of hits, which may be changed before read(). This reads as far as it
  /// needs.
  std::optional<Strips>& strips();

  /// Passes one share of the bytes to `take`, in at least one piece.
  void read(Share share, Chunking chunking, const EventFiles::Taker& take);

 private:
  const std::string& name() const { return source_->name(); }
  std::string_view buffered() const { return {buffer_.data(), filled_}; }
  Preview preview() const;
  void fill(std::size_t more);
  void drop(std::size_t count);
  void move_to(std::uint64_t position, std::uint64_t end);
  bool lengthen_head();
  bool judge();
  bool judge_file();
  bool judge_stream();
  void advance(std::size_t more);
  void take_share(Share share);
  std::size_t whole_rows(std::string_view bytes, std::uint64_t position) const;
  std::uint64_t row_start(std::uint64_t from, std::uint64_t position) const;
  EventSpan next_rows();
  EventSpan next_records(std::size_t most);

  std::unique_ptr<Source> source_;
  bool has_cfg_;
  const ReadOptions& options_;
  Chunking chunking_{.prompt = true};

  std::string head_, tail_;  ///< For preview().
  std::size_t head_bytes_ = Preview::kHeadBytes;
  std::optional<EventFormat> format_;
  bool is_settled_ = false;  ///< Whether the format rests on a whole head.

  Buffer<char> buffer_;  ///< Its first `filled_` bytes are those from `position_` on.
  std::size_t filled_ = 0;
  std::uint64_t position_ = 0;
  std::uint64_t begin_ = 0, end_ = UINT64_MAX;  ///< Of the share.
  bool has_ended_ = false;                      ///< Whether the buffer reaches that end.
  std::size_t used_ = 0;     ///< The buffer's bytes that the last piece came from.
  std::uint64_t lines_ = 0;  ///< From `begin_` to the buffer.
  std::uint64_t done_ = 0;   ///< Events before the buffer, as far as they are known.

  Events events_;
  std::vector<Events> parts_;
  std::optional<StripFinder> finder_;
  std::optional<Strips> strips_;
  Events early_;  ///< Those that the strips were found from.
};

}  // namespace stripmlem
