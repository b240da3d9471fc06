// A C++ caller of the library, for programs/test_interfaces.py. Its arguments are a file of raw
// float32 events, an image to write, and options as NAME=VALUE. It prints warnings and errors as
// `stripmlem` does.
#include <fstream>
#include <iostream>
#include <map>
#include <stripmlem.hpp>

int main(int argc, char** argv) try {
  using namespace stripmlem;
  const std::vector<std::string> words(argv, argv + argc);
  std::map<std::string, std::string> given;
  for (std::size_t i = 3; i < words.size(); ++i) {
    given[words[i].substr(0, words[i].find('='))] = words[i].substr(words[i].find('=') + 1);
  }
  Options options{
      .backend = given["backend"], .device = given["device"], .settings = {.bitwise = true}};
  if (given.contains("model")) options.model = find_system_model(given["model"]);
  if (given.contains("prior")) options.prior = find_prior(given["prior"]);
  if (given.contains("iterations")) options.iterations = std::stoi(given["iterations"]);
  if (given.contains("dl_scale")) options.dl_scale = std::stod(given["dl_scale"]);
  if (given.contains("gamma")) options.gamma = std::stod(given["gamma"]);
  if (given.contains("beta")) options.beta = std::stod(given["beta"]);
  if (given.contains("start")) options.start = read_image(given["start"]);
  if (given.contains("attenuation")) options.attenuation = read_image(given["attenuation"]);
  options.check = !given.contains("check");

  std::vector<Event> events;
  std::ifstream file(words.at(1), std::ios::binary);
  for (Event e{}; file.read(reinterpret_cast<char*>(&e), sizeof e);) events.push_back(e);
  const Scanner scanner = EventFiles({words[1]}).scanner();
  const Reconstruction result = reconstruct(events, scanner, options);
  for (const std::string& warning : result.warnings) std::cerr << "warning: " << warning << '\n';
  write_image(words.at(2), scanner, result.activity);
  return 0;
} catch (const stripmlem::InputError& error) {
  std::cerr << error.what() << '\n';
  return 2;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
