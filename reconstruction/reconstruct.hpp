// From events to images: the one entry behind the program and the Python module (docs/library.md).
#pragma once

#include <functional>
#include <memory>

#include "io/events/event_files.hpp"
#include "reconstruction/models/options.hpp"

namespace stripmlem {

/// Gets each iteration's state, and returns whether to go on. It makes no call of the ranks.
using Observer = std::function<bool(const Reconstruction&)>;

/// A reconstruction whose events come in pieces. It can be run again after more have been added.
///
/// Bad options and events throw InputError. With several ranks,
/// each adds its own share, and all make the same calls in the same order.
class Reconstructor {
 public:
  /// `ranks` must outlive this.
  explicit Reconstructor(const Scanner& scanner, Options options = {},
                         const Ranks& ranks = Ranks::alone());
  Reconstructor(const Reconstructor&) = delete;
  Reconstructor& operator=(const Reconstructor&) = delete;
  ~Reconstructor();

  /// The binned model counts the events, and the others copy them. Of a refused piece, none stay.
  void add(EventSpan events);
  /// The same without a copy. The events must outlive this object.
  void lend(EventSpan events);
  /// Adds all events of the files. If one is refused, none of them stay.
  void read(EventFiles& files);
  /// The same, with a run for `show` after each `every` events. It needs the binned model.
  /// Those runs are previews: the events are checked only by run().
  void read(EventFiles& files, std::uint64_t every,
            const std::function<void(const Reconstruction&)>& show);

  /// Runs from the options' start over all events so far. The result lasts until the next run.
  const Reconstruction& run(const Observer& observe = {});

  /// The same for a caller with a loop of its own: begin() does the set-up, and step() one
  /// iteration. That returns whether there is another.
  void begin();
  bool step();
  const Reconstruction& state() const;
  /// Lets step() take a run that has ended on to a later iteration.
  void extend(int iterations);

 private:
  class Implementation;
  std::unique_ptr<Implementation> self_;
};

/// Reconstructs this rank's `events`, which are in mm.
Reconstruction reconstruct(EventSpan events, const Scanner& scanner, Options options = {},
                           const Observer& observe = {}, const Ranks& ranks = Ranks::alone());

}  // namespace stripmlem
