#include "backends/gpu/cell_tasks.hpp"

#include <cstring>
#include <utility>

#include "common/platform/workers.hpp"

namespace stripmlem {
namespace {

using namespace cells;

static_assert(int{kCellTerms} == kTerms && 2 * int{kHalfPack} == kPackEvents);

constexpr std::size_t kPackWords = 3 * kPackEvents;
// An event in a cell costs about as much as this many pixels of the paper's thread schedule for
// each pixel of the footprint.
constexpr double kCellPixelShare = 0.05;

/// Consecutive cells of a class, which fit a block's shared memory.
struct Piece {
  std::size_t number;            ///< Of the class.
  std::size_t cell, pack, list;  ///< Where it starts in the class's cells, packs and corrections.
  std::size_t list_words = 0;
  CellTask task;
  std::size_t place = 0;  ///< In all words.

  std::size_t records() const { return kFirstPixelRecord + task.size + task.cells + task.packs; }
  std::size_t words() const {
    return 4 * records() + kPackWords * task.packs + (list_words + 3) / 4 * 4;
  }
};

int packs_of(const Cell& cell) { return (cell.events + kPackEvents - 1) / kPackEvents; }

std::vector<Piece> cut_class(const CellClass& c, std::size_t number, int shared_words) {
  const Footprint& f = c.footprint;
  const std::size_t capacity =
      (shared_words - kNodeWords - kEdgeWords * f.edge) / ((kCellWords + f.edge + 3) / 4 * 4);
  std::vector<Piece> pieces;
  std::size_t pack = 0;
  std::size_t list = 0;
  for (Share s{0, static_cast<int>((c.cells.size() + capacity - 1) / capacity)}; s.index < s.parts;
       ++s.index) {
    Piece piece{number, s.begin(c.cells.size()), pack, list};
    piece.task = {.size = f.size, .outer = f.outer, .edge = f.edge, .error = c.error};
    for (std::size_t i = piece.cell; i < s.end(c.cells.size()); ++i) {
      ++piece.task.cells;
      piece.task.packs += packs_of(c.cells[i]);
    }
    for (; pack < piece.pack + piece.task.packs; ++pack) list += 1 + c.corrections[list];
    piece.list_words = list - piece.list;
    pieces.push_back(piece);
  }
  return pieces;
}

/// Writes the words that CellTask describes.
void write_piece(const Piece& piece, const CellClass& c, int pitch, std::uint32_t* words) {
  const Footprint& f = c.footprint;
  std::uint32_t* next = words;
  const auto write = [&](const auto& records) {
    std::memcpy(next, records.data(), records.size() * sizeof(records[0]));
    next += 4 * records.size();
  };
  std::vector<PackedEvent> nodes;
  for (const Point& node : basis().nodes) nodes.push_back(event_at(c.box, f, node));
  const Axis& half = c.box.half;
  nodes.push_back(event_at(c.box, f, {0, 0, 0}));
  nodes.push_back(
      {static_cast<float>(half.t), static_cast<float>(half.y), static_cast<float>(half.w)});
  write(nodes);

  std::vector<PixelRecord> pixels(f.size);
  for (int i = 0; i < f.size; ++i) {
    const auto col = static_cast<int>(f.col[i]);
    pixels[i] = {f.row[i], f.col[i], static_cast<int>(f.row[i]) * pitch + col, col};
  }
  // No correction names an inner pixel, so those can lie as in the image, for whole sectors.
  std::ranges::sort(pixels.begin() + f.edge, pixels.end(), {}, &PixelRecord::place);
  write(pixels);

  const std::span members(&c.cells[piece.cell], piece.task.cells);
  std::vector<CellRecord> records;
  for (const Cell& cell : members)
    records.push_back({cell.column, static_cast<float>(cell.events), cell.coherence});
  write(records);

  std::vector<PackRecord> packs;
  const auto coordinates = static_cast<std::uint32_t>(4 * piece.records());
  const auto lists = static_cast<std::uint32_t>(coordinates + kPackWords * piece.task.packs);
  std::uint32_t u = coordinates;
  std::uint32_t list = 0;
  for (int i = 0; i < piece.task.cells; ++i) {
    for (int from = 0; from < members[i].events; from += kPackEvents, u += kPackWords) {
      const auto length = static_cast<int>(c.corrections[piece.list + list]);
      const int count = std::min(kPackEvents, members[i].events - from);
      packs.push_back({u, lists + list + 1, pack_counts(i, count, length)});
      list += 1 + length;
    }
  }
  // The lanes of a warp then have lists of about the same length.
  std::ranges::sort(packs, std::greater(), corrections_of);
  write(packs);
  std::memcpy(words + coordinates, &c.u[piece.pack * kPackWords],
              (lists - coordinates) * sizeof(float));
  std::fill(std::copy_n(&c.corrections[piece.list], piece.list_words, words + lists),
            words + piece.words(), 0);
}

}  // namespace

ClassLimits class_limits(int shared_words, std::uint64_t bytes) {
  constexpr int kLeastCells = 4;  // Fewer would spend their time on the polynomials.
  // A block should not be left alone with a long task. A sparse one takes up to 100 bytes per
  // event.
  return {.edge = (shared_words - kNodeWords - kLeastCells * (kCellWords + 3)) /
                  (kEdgeWords + kLeastCells),
          .events = std::clamp<std::size_t>(bytes / 100, 1, 16'384)};
}

CellTasks::CellTasks(std::vector<CellClass>& classes, const ScannerMetrics& metrics,
                     int shared_words, const ChunkLimits& limits, int threads) {
  const auto count = static_cast<int>(classes.size());
  std::vector<std::vector<Piece>> by_class(count);
  for_each_task(threads, count, [&](int /*worker*/, int i) {
    by_class[i] = cut_class(classes[i], i, shared_words);
  });
  // Blocks take the tasks in turn, so the longest come first.
  std::vector<Piece*> pieces;
  for (std::vector<Piece>& some : by_class) {
    for (Piece& piece : some) pieces.push_back(&piece);
  }
  std::ranges::stable_sort(pieces, std::greater(), &Piece::words);
  std::size_t size = 0;
  for (Piece* piece : pieces) {
    piece->place = std::exchange(size, size + piece->words());
    table_words_ = std::max(table_words_, kTerms * piece->task.size);
  }
  words_.resize(size);
  for_each_task(threads, count, [&](int /*worker*/, int i) {
    for (const Piece& piece : by_class[i]) {
      write_piece(piece, classes[i], metrics.pitch, &words_[piece.place]);
    }
    classes[i] = {};
  });
  classes.clear();

  tasks_.reserve(pieces.size());  // The chunks point into it.
  const auto bytes_of = [](const Piece* piece) { return 4 * piece->words() + sizeof(CellTask); };
  if (bytes_of(pieces.front()) > limits.one) refuse_memory(limits, 2 * bytes_of(pieces.front()));
  for (std::size_t first = 0, next = 0; first < pieces.size(); first = next) {
    std::size_t bytes = 0;
    for (double work = 0; next < pieces.size() && work < limits.pixels &&
                          bytes + bytes_of(pieces[next]) <= limits.one;
         ++next) {
      CellTask& task = tasks_.emplace_back(pieces[next]->task);
      task.first = static_cast<int>(pieces[next]->place - pieces[first]->place);
      bytes += bytes_of(pieces[next]);
      work += kCellPixelShare * kPackEvents * task.packs * task.size;
    }
    const std::size_t items = next - first;
    const std::span words(&words_[pieces[first]->place], (bytes - items * sizeof(CellTask)) / 4);
    chunks_.list.push_back({static_cast<int>(items), std::as_bytes(words),
                            std::as_bytes(std::span(&tasks_[first], items))});
  }
  const std::size_t all = bytes() + tasks_.size() * sizeof(CellTask);
  chunks_.streamed = all > limits.all;
  chunks_.memory_share = static_cast<double>(all) / static_cast<double>(limits.all);
}

}  // namespace stripmlem
