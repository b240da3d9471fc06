#include "common/derived.hpp"

#include <fmt/core.h>

#include <bit>
#include <cmath>

namespace stripmlem {

Image direct_reconstruction(const Scanner& scanner, EventSpan events, int threads) {
  const Grid grid(scanner);
  Image image = scanner.image();
#pragma omp parallel for num_threads(threads)
  for (std::size_t i = 0; i < events.size(); ++i) {
    const double z_u = events[i].z_u;
    const double t = (z_u - events[i].z_d) / (2 * scanner.radius);
    const double y = -events[i].dl / (2 * std::sqrt(1 + t * t));
    if (const int pixel = grid.pixel_at(y, (z_u + events[i].z_d) / 2 + y * t); pixel >= 0) {
#pragma omp atomic
      image.values[pixel] += 1;
    }
  }
  return image;
}

Image sensitivity_image(const Scanner& scanner) {
  const Grid grid(scanner);
  Image image = scanner.image();
  for (int r = 0; r < grid.rows; ++r) {
    for (int c = 0; c < grid.cols; ++c) image(r, c) = sensitivity(scanner, grid.y(r), grid.z(c));
  }
  return image;
}

Image activity(const Scanner& scanner, const Image& rho) {
  Image image = sensitivity_image(scanner);
  for (std::size_t i = 0; i < image.values.size(); ++i) {
    image.values[i] = image.values[i] > 0 ? rho.values.at(i) / image.values[i] : 0;
  }
  return image;
}

std::string digest(const Image& image) {
  std::uint64_t hash = 0xCBF29CE484222325;
  for (const double value : image.values) {
    const auto bits = std::bit_cast<std::uint64_t>(value);
    for (int shift = 0; shift < 64; shift += 8) {
      hash = (hash ^ (bits >> shift & 0xFF)) * 0x100000001B3;
    }
  }
  return fmt::format("{:016x}", hash);
}

}  // namespace stripmlem
