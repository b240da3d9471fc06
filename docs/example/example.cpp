#include <iostream>
#include <stripmlem.hpp>

int main(int argc, char** argv) try {
  using namespace stripmlem;
  if (argc != 3) throw InputError("usage: example EVENTS IMAGE");
  check_outputs({argv[2]}, {argv[1]});

  const Dataset data = read_events({argv[1]});
  const Reconstruction result =
      reconstruct(data.events, data.scanner, {}, [](const Reconstruction& state) {
        std::cout << state.iteration << ": " << state.log_likelihood << '\n';
        return true;  // Returning false would stop after this iteration.
      });
  for (const std::string& warning : result.warnings) std::cerr << warning << '\n';
  write_activity(argv[2], data.scanner, result.activity);
  return 0;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
