#include "reconstruction/models/derived.hpp"

#include <algorithm>
#include <cmath>

namespace stripmlem {

void add_to_direct(const Scanner& scanner, EventSpan events, int threads, Image& image) {
  const Grid grid(scanner);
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
}

Image sensitivity_image(const Scanner& scanner) {
  const Grid grid(scanner);
  Image image = scanner.image();
  for (int r = 0; r < grid.rows; ++r) {
    for (int c = 0; c < grid.cols; ++c) image(r, c) = sensitivity(scanner, grid.y(r), grid.z(c));
  }
  return image;
}

std::vector<bool> hidden_pixels(const Scanner& scanner, const Image& acceptance) {
  // A pixel gets events from as far as the resolution reaches. Where it is seen much worse than
  // that neighbourhood, the quotient is theirs and not its own. The paper's outer columns have 1/6.
  constexpr double kLeastShare = 0.16;
  const Grid grid(scanner);
  std::vector<bool> hidden;
  for (int r = 0; r < grid.rows; ++r) {
    for (int c = 0; c < grid.cols; ++c) {
      const double inward = std::max(std::abs(grid.z(c)) - scanner.sigma_z, 0.0);
      const double least = kLeastShare * sensitivity(scanner, grid.y(r), inward);
      hidden.push_back(!(least > 0 && acceptance(r, c) > least));
    }
  }
  return hidden;
}

Image reframed(const Image& image, const Scanner& scanner) {
  Image result = scanner.image();
  const int top = (image.rows - result.rows) / 2, left = (image.cols - result.cols) / 2;
  for (int r = 0; r < result.rows; ++r) {
    for (int c = 0; c < result.cols; ++c) result(r, c) = image(top + r, left + c);
  }
  return result;
}

}  // namespace stripmlem
