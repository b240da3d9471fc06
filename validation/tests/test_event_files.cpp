#include <fmt/format.h>

#include <random>

#include "common/simulate.hpp"
#include "io/events/event_reader.hpp"
#include "io/npy.hpp"
#include "validation/tests/catch.hpp"
#include "validation/tests/parsers.hpp"

using namespace stripmlem;
using namespace std::string_literals;

namespace {

const Events kTwo = {{1.5f, -20, 3}, {40, 5.25f, -60}};

Events decode(const std::string& bytes, const std::string& name = "e.txt", Share share = {}) {
  return test::decode_events(bytes, name, false, share, 2);
}

std::string utf16(const std::string& ascii, bool big_endian) {
  std::string wide;
  for (const char c : ascii) wide += big_endian ? std::string{'\0', c} : std::string{c, '\0'};
  return wide;
}

std::string bytes_of(const Events& events) {
  return {reinterpret_cast<const char*>(events.data()), events.size() * sizeof(Event)};
}

/// A table with its columns, separator, decimal mark and clutter drawn at random.
std::string save_somehow(const Events& events, std::mt19937& random) {
  const auto pick = [&](std::vector<std::string> choices) {
    return choices[random() % choices.size()];
  };
  const std::string separator = pick({" ", "\t", "  ", ",", ", ", ";", " ; "});
  const std::string end = pick({"\n", "\r\n", " \n"});
  const bool comma = separator[0] != ',' && random() % 2 == 0;
  std::vector<int> order = {0, 1, 2};
  std::string text = pick({"", "Measured on a Tuesday" + end, "# a comment" + end + end});
  if (random() % 2 == 0) {
    std::shuffle(order.begin(), order.end(), random);
    const std::vector names = {pick({"z_u", "ZU"}), pick({"z_d", "\"Z_D\""}),
                               pick({"dl", "Delta_L"})};
    text += names[order[0]] + separator + names[order[1]] + separator + names[order[2]] + end;
  }
  for (const Event& e : events) {
    const std::array values = {e.z_u, e.z_d, e.dl};
    std::string line;
    for (const int column : order) {
      std::string number = fmt::format("{}", values.at(column));
      if (comma) std::ranges::replace(number, '.', ',');
      line += (line.empty() ? "" : separator) + number;
    }
    text += line + pick({end, end, end, end + end, " # why not" + end});
  }
  if (random() % 2 == 0) text.erase(text.find_last_not_of("\r\n") + 1);
  return pick({text, "\xEF\xBB\xBF" + text, "\xFF\xFE" + utf16(text, false),
               "\xFE\xFF" + utf16(text, true)});
}

}  // namespace

TEST_CASE("text is read as people save it") {
  for (const std::string& text : {
           "1.5 -20 3\n40 5.25 -60"s,
           "1.5 −20 3\r40 5.25 -60\r"s,
           "+1.5e0\t-2E1\t3.\n\n 40  5.25  -60 \n"s,
           "sep=;\nRun 12;;\n;;\nZ_U;Z_D;DL\n1,5;-20;3\n40;5,25;-60;\n"s,
           "\"1,5\",\"-20\",\"3\"\n\"40\",\"5,25\",\"-60\"\n"s,
           "# dl z_u z_d\n3 1.5 -20\n-60 40 5.25\n"s,
           "# the columns z_u z_d dl follow\n1.5 -20 3\n40 5.25 -60\n"s,
           ",Δl,z_d,z_u,note\n0,3,-20,1.5,a\n1,-60,5.25,40,\"b,c\"\n"s,
           "z_u [m]\tz_d [m]\tdl (m)\n0.0015\t-0.02\t0.003\n0.04\t0.00525\t-0.06\n"s,
           "z_u [cm],z_d [cm],dl [mm]\n0.15,-2,3\n4,0.525,-60\n"s,
           "dt [ns];z_u;z_d\n0,0100069229;1,5;-20\n-0,200138457;40;5,25\n"s,
           "Messung vom 21.12.2026, gr\xFCn\n1.5 -20 3\n40 5.25 -60\n"s,
       }) {
    CAPTURE(text);
    CHECK(decode(text) == kTwo);
  }
  CHECK(decode("1.5 -20 3\n40 5.25 -60\n", "text-with-another.extension") == kTwo);
}

TEST_CASE("any way of saving gives the same events, in any number of shares") {
  std::mt19937 random(11);
  for (int round = 0; round < (runs_all_tests() ? 400 : 60); ++round) {
    const Events events = simulate({}, 100 * round, 1 + random() % 60, 1);
    const std::string text = save_somehow(events, random);
    CAPTURE(round, text);
    Events joined;
    for (Share share{0, 1 + round % 5}; share.index < share.parts; ++share.index) {
      for (const Event& e : decode(text, "e.csv", share)) joined.push_back(e);
    }
    REQUIRE(joined == events);
    REQUIRE(test::stream_events(text, "e.csv", 1 + random() % 200) == events);
  }
}

TEST_CASE("broken text is refused with its line and cause") {
  CHECK_REFUSED(decode("1 2 3\n4 5\n"), "e.txt, line 2: expected 3 columns, found 2");
  CHECK_REFUSED(decode("1 2 3 4\n"), "line 1: expected 3 columns, found 4");
  CHECK_REFUSED(decode("1,5,2,5,3,5\n"), "found 6");
  CHECK_REFUSED(decode("1,,3\n4,5,6\n"), "line 1");
  CHECK_REFUSED(decode("1 2 x\n4 5 6\n"), "line 1: 'x' is not a number");
  CHECK_REFUSED(decode("1 2 3\n\n4 nan 6\n"), "line 3: 'nan' is not a finite");
  CHECK_REFUSED(decode("1,2,3\n#DIV/0!,5,6\n"), "line 2: '#DIV/0!'");
  CHECK_REFUSED(decode("#N/A,2,3\n4,5,6\n"), "line 1: '#N/A'");
  CHECK_REFUSED(decode("1 2 1.#INF\n"), "'1.#INF'");
  CHECK_REFUSED(decode("inf 2 3\n"), "not a finite");
  CHECK_REFUSED(decode("1e999 2 3\n"), "not a finite");
  CHECK_REFUSED(decode("1e39 2 3\n"), "too large");
  CHECK_REFUSED(decode("1.5;2;3\n1,234;2;3\n"), "decimal mark");
  CHECK_REFUSED(decode("a,b,c\n1,2,3\n"), "does not tell the order");
  CHECK_REFUSED(decode("z_u,z_u,dl\n1,2,3\n"), "once each");
  CHECK_REFUSED(decode("z_u (in),z_d (in),dl (in)\n1,2,3\n"), "units");
  CHECK_REFUSED(decode("z_u (cm),z_d (m),dl\n1,2,3\n"), "needs its own");
  CHECK_REFUSED(decode("z_u,z_d,dt\n1,2,3\n"), "dt [ps] or dt [ns]");
  CHECK_REFUSED(decode("1 2 3 4 5 6 7 8 9.5 10 11 12 1\n"), "GOJA");
  CHECK_REFUSED(decode("z_u,z_d,dl\n"), "no events");
  CHECK_REFUSED(decode("1 2 3\n" + std::string(3'000'000, '7')), "line 2: a line may have");
  CHECK_REFUSED(decode("\xFF\xFE" + utf16("1 2 3\n", false) + "4"), "UTF-16");
  for (const char* name : {"e.txt", "e.dat"})
    CHECK_REFUSED(decode(utf16("1 2 3\n4 5 6\n", name[2] == 't'), name),
                  "UTF-16 without a byte-order mark");
  CHECK_REFUSED(decode(bytes_of(kTwo)), "not a text file");

  std::string large;
  for (int i = 0; i < 400'000; ++i) large += i == 250'000 || i == 399'000 ? "1 2\n" : "10 20 30\n";
  CHECK_REFUSED(decode(large), "line 250001:");
}

TEST_CASE("binary events are read whole or refused") {
  const std::string npy = npy_header(2, 3, 4) + bytes_of(kTwo);
  CHECK(decode(bytes_of(kTwo), "e.bin") == kTwo);
  CHECK(decode(npy, "standard input") == kTwo);
  CHECK(test::decode_events(bytes_of(kTwo), "e.bin", true)[1].z_u == 40'000);
  CHECK(test::decode_events(npy, "e.npy", true) == kTwo);
  CHECK_REFUSED(decode(bytes_of(kTwo).substr(1), "e.bin"), "truncated");
  CHECK_REFUSED(decode(bytes_of({{1, 2, 3}, {4, NAN, 6}}), "e.bin"), "event 2");
  CHECK_REFUSED(decode("\x1F\x8B\x08" + bytes_of(kTwo).substr(3), "e.gz"), "gzip");
  CHECK_REFUSED(decode(npy_header(3, 2, 4) + bytes_of(kTwo), "e.npy"), "N x 3");
  CHECK_REFUSED(decode(npy_header(1ULL << 62, 3, 4) + bytes_of(kTwo), "e.npy"), "shape");
  CHECK_REFUSED(decode(npy + "x", "e.npy"), "too long");
  for (std::size_t size = 1; size < npy.size(); ++size) {
    CHECK_THROWS_AS(decode(npy.substr(0, size), "e.npy"), InputError);
  }
  // Raw floats are never taken for text, however few.
  for (int i = 0; i < 3000; ++i) {
    const Events few = simulate({}, i, 1 + i % 3, 1);
    REQUIRE(decode(bytes_of(few), "e.bin") == few);
  }
}

TEST_CASE("the quick way reads each number as the careful one does") {
  std::mt19937_64 random(5);
  std::string text;
  Events expected;
  for (int i = 0; i < 20'000; ++i) {
    std::array<float, 3> values{};
    for (float& value : values) {
      const double x = std::ldexp(static_cast<double>(static_cast<std::int64_t>(random())),
                                  -30 - static_cast<int>(random() % 50));
      const auto digits = static_cast<int>(random() % 20);
      const std::string field =
          random() % 8 == 0 ? fmt::format("{:.{}e}", x, digits) : fmt::format("{:.{}f}", x, digits);
      value = static_cast<float>(std::strtod(field.c_str(), nullptr));
      text += field + (&value == &values[2] ? "\n" : ",");
    }
    expected.push_back({values[0], values[1], values[2]});
  }
  CHECK(decode(text, "e.csv") == expected);
}
