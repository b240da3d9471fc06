#include <iostream>
#include <stripmlem.hpp>

int main(int argc, char** argv) try {
  using namespace stripmlem;
  if (argc != 3) throw InputError("usage: example EVENTS IMAGE");
  check_outputs({argv[2]}, {argv[1]});

  const Dataset data = read_events({argv[1]});
  Mlem mlem(fastest_backend(), data.scanner, data.events);
  const Update last = mlem.run(data.scanner.image(1), 25, [](int iteration, const Update& update) {
    std::cout << iteration << ": " << update.log_likelihood << '\n';
  });
  write_image(argv[2], data.scanner, last.image);
  return 0;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
