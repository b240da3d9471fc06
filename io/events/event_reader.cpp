#include "io/events/event_reader.hpp"

#include "io/events/event_checker.hpp"
#include "io/events/event_files.hpp"

namespace stripmlem {

Dataset read_events(const std::vector<std::string>& paths, const ReadOptions& options,
                    const Ranks& ranks) {
  EventFiles files(paths, options, ranks);
  Dataset data{.scanner = files.scanner()};
  for (std::size_t i = 0; i < files.size(); ++i) {
    files.read(i, for_checker({}, data.scanner), [&](const Origin& origin, EventPiece piece) {
      EventChecker checker(data.scanner, origin);
      checker.add(piece.events, piece.first,
                  options.threads > 0 ? options.threads : ranks.threads());
      checker.check_unit(ranks);
      if (data.events.empty()) {
        data.events = std::move(*piece.owner);
      } else {
        data.events.insert(data.events.end(), piece.events.begin(), piece.events.end());
      }
    });
  }
  data.total = ranks.sum(std::uint64_t{data.events.size()});
  data.warnings = files.warnings();
  data.strips = files.strips();
  return data;
}

}  // namespace stripmlem
