// Scanners, phantoms, images and safe output.
#include <filesystem>
#include <fstream>
#include <random>

#include "common/simulate.hpp"
#include "io/events/event_writer.hpp"
#include "io/npy.hpp"
#include "io/source.hpp"
#include "validation/conformance.hpp"
#include "validation/tests/catch.hpp"
#include "validation/tests/parsers.hpp"

using namespace stripmlem;
namespace fs = std::filesystem;

namespace {

struct Folder {
  fs::path path =
      fs::temp_directory_path() / ("stripmlem-" + std::to_string(std::random_device()()));

  Folder() { fs::create_directory(path); }
  Folder(const Folder&) = delete;
  Folder& operator=(const Folder&) = delete;
  ~Folder() {
    std::error_code ignored;
    fs::remove_all(path, ignored);
  }
  std::string operator/(const std::string& name) const { return path / name; }
  auto files() const { return std::distance(fs::directory_iterator(path), {}); }
};

void write_events(const std::string& path, const Scanner& scanner, const Events& events) {
  EventWriter writer(path, scanner, events.size());
  writer.append(events);
  writer.commit();
}

}  // namespace

TEST_CASE("a .cfg is read with j-pet-mlem's defaults") {
  CHECK(test::cfg_of("--output=x\n") == Scanner{500, 1000, 10, 15, 60});
  const std::string paper =
      "# the paper's\r\n--radius=0.13,0.2\n--length 0.3\n--s-pixel=0.004\n--s-z=0.01\n--s-dl=0.04\n"
      "--n-z-pixels=75\n--verbose\n--n-y-pixels=65";
  CHECK(test::cfg_of(paper) == Scanner{});
  const Scanner cropped = test::cfg_of("--n-y-pixels=40\n");
  CHECK(cropped.rows() == 40);
  CHECK(ScannerOverrides{.pixel = 5}.applied_to(cropped) == Scanner{500, 1000, 5, 15, 60, 80, 0});
  CHECK_REFUSED(test::cfg_of("\n--s-z=abc\n"), "a.cfg, line 2");
  CHECK_REFUSED(test::cfg_of("--radius=0,13\n"), "decimal point");
  CHECK_REFUSED(test::cfg_of("radius=0.13\n"), "--key=value");
  CHECK_REFUSED(test::cfg_of("--n-y-pixels=2.5\n"), "whole number");
  CHECK_REFUSED(test::cfg_of("--s-z=1\n--s-z=2\n"), "twice");
}

TEST_CASE("a phantom file is read in order") {
  const Phantom phantom = scaled(
      parse_phantom("# top\nellipse 1 2 3 4 5 6\nrectangle 1 2 3 4 0.5\npoint 7 8 9\n", "p"), 2);
  REQUIRE(phantom.shapes.size() == 3);
  const Shape& e = phantom.shapes[0];
  CHECK(std::vector{e.z, e.y, e.a, e.b, e.degrees, e.density} ==
        std::vector<double>{2, 4, 6, 8, 5, 6});
  CHECK(phantom.shapes[1].density == 0.5);
  CHECK(phantom.shapes[2].density == 36);
  CHECK_REFUSED(parse_phantom("point 1 2 3\ncircle 1 2 3\n", "p"), "p, line 2");
  CHECK_REFUSED(parse_phantom("ellipse 1 2 3\n", "p"), "z y a b degrees density");
  CHECK_REFUSED(parse_phantom("rectangle 0 0 0 1 1\n", "p"), "positive");
  CHECK_REFUSED(parse_phantom("point 0 0 -1\n", "p"), "negative");
}

TEST_CASE("written events come back with their scanner") {
  const Folder folder;
  const Scanner scanner{.radius = 150.1, .length = 333, .pixel = 3.3, .sigma_z = 7, .sigma_dl = 31};
  const Events events = simulate({scanner}, 0, 500);
  for (const char* name : {"e.npy", "e.csv", "e.txt", "e.bin"}) {
    CAPTURE(name);
    write_events(folder / name, scanner, events);
    const Dataset data = read_events({folder / name});
    CHECK(data.scanner == scanner);
    CHECK(data.events.at(499).dl == Approx(events[499].dl).epsilon(2e-7));
    if (name != std::string("e.bin")) CHECK(data.events == events);  // Metres round the last bit.
  }
  CHECK(read_events({folder / "e.npy", folder / "e.bin"}).total == 1000);
  CHECK_REFUSED(write_events(folder / "e.npy", {}, events), "would change how");
  write_events(folder / "other.npy", {}, simulate({}, 0, 9));
  CHECK_REFUSED(read_events({folder / "e.npy", folder / "other.npy"}), "different scanners");

  CHECK_REFUSED(read_events({folder / "e.bin"}, {.unit = Unit::kMillimetre}), "--unit m");
  CHECK_REFUSED(read_events({folder / "e.npy"}, {.unit = Unit::kMetre}), "--unit mm");
  fs::remove(folder / "e.cfg");
  CHECK_REFUSED(read_events({folder / "e.txt"}), "--unit m");
  CHECK(read_events({folder / "e.txt"}, {.unit = Unit::kMetre}).events == events);
}

TEST_CASE("written images come back bit for bit") {
  const Folder folder;
  const Image image = conformance::paper_problem(0).rho;
  for (const char* name : {"i.npy", "i.nrrd", "i.txt", "i.CSV"}) {
    write_image(folder / name, {}, image);
    CHECK(read_image(folder / name) == image);
  }
  write_image(folder / "i.png", {}, image);
  CHECK_REFUSED(read_image(folder / "i.png"), "colours");
  CHECK_REFUSED(write_image(folder / "i.jpg", {}, image), ".nrrd");
  fs::resize_file(folder / "i.nrrd", 1000);
  CHECK_REFUSED(read_image(folder / "i.nrrd"), "truncated");
  CHECK_REFUSED(decode_image("1 2\n3\n", "i.txt"), "line 2");

  const std::array<float, 2> raw = {1, 2};
  write_file(folder / "raw", {reinterpret_cast<const char*>(raw.data()), sizeof raw});
  const std::string header = "NRRD0004\ntype: float\nsizes: 1 2\nencoding: raw\ndata file: raw\n";
  CHECK(decode_image(header, folder / "d.nrrd").values == std::vector<double>{1, 2});
  CHECK(decode_image(header + "space directions: (1,0) (0,1)", folder / "d.nrrd").values ==
        std::vector<double>{2, 1});
}

TEST_CASE("an output appears whole or not at all") {
  const Folder folder;
  write_file(folder / "a", "old");
  OutputFile(folder / "a").write("half");
  CHECK(read_whole(folder / "a") == "old");
  CHECK(folder.files() == 1);

  fs::create_symlink(folder / "a", folder / "link");
  write_file(folder / "link", "new");
  CHECK(read_whole(folder / "a") == "new");
  CHECK_REFUSED(check_outputs({folder / "link"}, {folder / "a"}), "is an input");
  CHECK_REFUSED(check_outputs({folder / "b", folder / "./b"}, {}), "two outputs");
  CHECK_REFUSED(check_outputs({folder / "none/b"}, {}), "cannot write");
  CHECK_REFUSED(check_outputs({folder.path}, {}), "directory");
  CHECK(folder.files() == 2);
}

TEST_CASE("no parser crashes on damaged files") {
  const std::string doubles(48, '@');
  const std::vector<std::string> seeds = {
      "title\nz_u;z_d;dl [mm]\n1,5;\"2\";3 # c\r\n4;5;6",
      std::string("\xFF\xFE\x31\0 \0\x32\0 \0\x33\0", 12),
      npy_header(2, 3, 8) + doubles,
      nrrd_header({.n_y = 2, .n_z = 3}) + doubles,
      "--radius=0.1,0.2\n--n-z-pixels=7\n",
      "1 130 2 3e3 -1 -130 4 3100 7 9 200 200\n5 -130 1 2e3 4 130 9 2050 9 7 200 200\n",
      "ellipse 1 2 3 4 5 6\npoint 1 2 3\n"};
  std::mt19937 random(3);
  int accepted = 0;
  const int rounds = runs_all_tests() ? 12'000 : 250;
  for (int round = 0; round < rounds; ++round) {
    std::string bytes = seeds[round % seeds.size()];
    for (auto edits = random() % 4; edits > 0; --edits) {
      const std::string& other = seeds[random() % seeds.size()];
      const std::string piece = random() % 3 == 0
                                    ? std::string(1, static_cast<char>(random()))
                                    : other.substr(random() % other.size(), random() % 4);
      bytes.replace(random() % (bytes.size() + 1), random() % 3, piece);
    }
    CAPTURE(bytes);
    REQUIRE_NOTHROW(accepted += test::try_all_parsers(bytes));
  }
  CHECK(accepted > rounds / 4);
}
