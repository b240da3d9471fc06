#include "common/ranks.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <iterator>
#include <sstream>

#include "common/errors/message.hpp"
#include "common/platform/fair_share.hpp"
#include "common/platform/launcher.hpp"
#include "common/platform/machine.hpp"
#include "common/platform/transport.hpp"

namespace stripmlem {
namespace {

/// Marks an error that every rank is throwing already.
struct Agreed {};

template <class Error>
struct AgreedError : Error, Agreed {
  using Error::Error;
};

InputError not_joined(const Launch& launch) {
  const std::string library = transport::library();
  const std::string remedy =
      library.empty() ? "this build has no MPI; install libopenmpi-dev and build from source"
      : launch.has_mpi
          ? "the launcher does not belong to this build's " + library + "; use its mpirun"
          : "start them with srun --mpi=pmix or with mpirun";
  return InputError(
      fmt::format("{} says that {} copies were started, and MPI does not join them: {}. Or start "
                  "one copy, with "
                  "srun -n 1; or set STRIPMLEM_ALONE=1 if each has its own CPUs and files",
                  launch.source, launch.copies, remedy));
}

int fair_threads() {
  return std::min(fair_share(allowed_cpus(), control_group_limits(), transport::sum_on_node),
                  default_threads());
}

/// Appends the counters to `words`, sums all, and takes them off again. False if a rank failed.
template <class Word>
bool sum_with_counters(std::vector<Word>& words, std::size_t pixels, Update& update, bool failed) {
  // A whole number of these fits an integer word. Negative sums wrap, and wrap back.
  constexpr double kLogUnit = 0x1p-20;
  words.resize(pixels);
  words.insert(words.end(), {static_cast<Word>(failed), static_cast<Word>(update.used),
                             static_cast<Word>(std::llround(update.log_likelihood / kLogUnit))});
  transport::sum(words);
  const bool none_failed = words[pixels] == 0;
  update.used = static_cast<std::uint64_t>(words[pixels + 1]);
  update.log_likelihood = kLogUnit * static_cast<double>(static_cast<std::int64_t>(words.back()));
  words.resize(pixels);
  return none_failed;
}

}  // namespace

Ranks::Ranks(int* argc, char*** argv) {
  const Launch launch = find_launch();
  if (!launch.has_mpi) {
    if (launch.copies > 1) throw not_joined(launch);
    return;
  }
  const AllCpus unpinned;
  const transport::Place place = transport::start(argc, argv);
  if (launch.copies > 1 && place.ranks == 1) {
    transport::stop();
    throw not_joined(launch);
  }
  started_ = true;
  share_ = {place.rank, place.ranks};
  on_node_ = {place.rank_on_node, place.ranks_on_node};
  threads_ = fair_threads();
}

Ranks::~Ranks() {
  if (started_) transport::stop();
}

const Ranks& Ranks::alone() {
  static const Ranks ranks;
  return ranks;
}

int Ranks::threads() const { return started_ ? threads_ : default_threads(); }

std::string Ranks::library() { return transport::library(); }

void Ranks::agree(const std::exception_ptr& error) const {
  if (count() == 1) {
    if (error) std::rethrow_exception(error);
    return;
  }
  const int failed = count() - static_cast<int>(transport::max(error ? count() - share_.index : 0));
  if (failed == count()) return;
  std::string kind = "run";
  Message text;
  try {
    if (error) std::rethrow_exception(error);
  } catch (const InputError& e) {
    kind = dynamic_cast<const Unavailable*>(&e) != nullptr ? "unavailable" : "input";
    text = e.message();
  } catch (const std::exception& e) {
    if (dynamic_cast<const std::bad_alloc*>(&e) != nullptr) kind = "memory";
    if (dynamic_cast<const DeviceFault*>(&e) != nullptr) kind = "device";
    if (dynamic_cast<const WrongImage*>(&e) != nullptr) kind = "image";
    text.texts.fill(explain(e));
  }
  kind = transport::broadcast(kind, failed);
  std::istringstream options(transport::broadcast(listed(text.options, " "), failed));
  text.options = {std::istream_iterator<std::string>(options), {}};
  for (std::string& part : text.texts) part = transport::broadcast(part, failed);
  if (failed != 0) text = message("rank {}: {}", failed, text);
  if (kind == "unavailable") throw AgreedError<Unavailable>(text);
  if (kind == "input") throw AgreedError<InputError>(text);
  if (kind == "memory") throw AgreedError<std::bad_alloc>();
  if (kind == "device") throw AgreedError<DeviceFault>(text.texts[0]);
  if (kind == "image") throw AgreedError<WrongImage>(text.texts[0]);
  throw AgreedError<std::runtime_error>(text.texts[0]);
}

void Ranks::run_collectively(const std::function<void()>& work) const {
  std::exception_ptr error;
  try {
    work();
  } catch (const Agreed&) {
    throw;
  } catch (const std::exception&) {
    error = std::current_exception();
  }
  agree(error);
}

void Ranks::require_same(const std::string& what, const std::string& value) const {
  if (count() == 1) return;
  barrier();
  run_collectively([&] {
    if (const std::string first = transport::broadcast(value, 0); first != value)
      refuse("the ranks see different {}: {} here, and {} on rank 0", what, value, first);
  });
}

std::uint64_t Ranks::sum(std::uint64_t value) const {
  barrier();
  if (count() > 1) transport::sum(std::span(&value, 1));
  return value;
}

double Ranks::sum(double value) const {
  barrier();
  if (count() > 1) transport::sum(std::span(&value, 1));
  return value;
}

void Ranks::add_up(std::span<std::uint64_t> values) const {
  barrier();
  if (count() > 1) transport::sum(values);
}

double Ranks::max(double value) const {
  barrier();
  return count() > 1 ? transport::max(value) : value;
}

Update Ranks::join(std::size_t pixels, bool exact, const std::function<Update()>& iterate) const {
  if (count() == 1) return iterate();
  Update update;
  std::exception_ptr error;
  try {
    update = iterate();
  } catch (const std::exception&) {
    error = std::current_exception();
  }
  const bool failed = error != nullptr;
  if (!(exact ? sum_with_counters(update.exact, pixels, update, failed)
              : sum_with_counters(update.image.values, pixels, update, failed))) {
    agree(error);
  }
  if (exact) {
    std::ranges::transform(update.exact, update.image.values.begin(), [](std::uint64_t total) {
      return std::ldexp(static_cast<double>(total), -Update::kExactBits);
    });
  }
  return update;
}

}  // namespace stripmlem
