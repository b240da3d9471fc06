#include "bench/measure/workload.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "cli/flags.hpp"

namespace stripmlem {

std::array<Image, 2> start_images(const Scanner& scanner) {
  std::array images = {scanner.image(), scanner.image()};
  for (int r = 0; r < scanner.rows(); ++r) {
    for (int c = 0; c < scanner.cols(); ++c) {
      images[0](r, c) = 1 + (7 * r + 3 * c) % 16 / 8.0;
      images[1](r, c) = 3 - (5 * r + 11 * c) % 17 / 8.0;
    }
  }
  return images;
}

Workload::Workload(const Scanner& scanner, int threads, const Ranks& ranks)
    : scanner_(scanner), threads_(threads), ranks_(ranks), starts_(start_images(scanner)) {}

void Workload::load(Events events, bool extends, Progress& progress) {
  events_ = std::move(events);
  brackets_ = {};
  total_ = ranks_.sum(std::uint64_t{events_.size()});
  if (!extends || done_ == 0) {
    done_ = 0;
    mine_.assign(starts_.size(), {{scanner_.image()}});
  }
  const std::string step = fmt::format("{} events: reference", format_count(total_));
  progress.step(step);
  const std::size_t block = std::size_t{100'000} * threads_;
  for (; done_ < events_.size(); done_ = std::min(done_ + block, events_.size())) {
    progress.update(fmt::format("{}, {}%", step, 100 * done_ / events_.size()));
    const std::vector<reference::Iteration> more = reference::iterate_each(
        scanner_, this->events().subspan(done_, std::min(block, events_.size() - done_)), starts_,
        threads_);
    for (std::size_t i = 0; i < more.size(); ++i) mine_[i] += more[i];
  }
  pixels_ = ranks_.sum(mine_.front().pixels);
  for (std::size_t i = 0; i < mine_.size(); ++i) expected_.at(i) = joined(mine_[i].update);
}

const reference::Bracket& Workload::bracket(int image) {
  std::optional<reference::Bracket>& known = brackets_.at(image);
  if (!known) {
    const reference::Bracket mine = reference::bracket(scanner_, events_, start(image), threads_);
    known = {joined(mine.low), joined(mine.high)};
  }
  return *known;
}

Update Workload::joined(const Update& mine) const {
  ranks_.barrier();
  return ranks_.join(start(0).values.size(), false, [&] { return mine; });
}

}  // namespace stripmlem
