#include "backends/reference/reference.hpp"

#include <omp.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>

#include "common/host.hpp"
#include "common/isa.hpp"

namespace stripmlem {
namespace reference {
namespace {

constexpr double kCut = 9;
constexpr double kInnerCut = kCut * (1 - 1e-5);
constexpr double kOuterCut = kCut * (1 + 1e-5);
constexpr std::size_t kMaxPartialPixels = std::size_t{1} << 27;  // Of all threads' images: 1 GB.

using Vector = std::array<double, 3>;

/// The pixels of one event's ellipse.
struct Footprint {
  int size = 0;
  std::vector<int> row, col;
  std::vector<double> Q, P, exponent;

  void reserve(std::size_t count) {
    if (count <= row.size()) return;
    for (auto* list : {&row, &col}) list->resize(2 * count);
    for (auto* list : {&Q, &P, &exponent}) list->resize(2 * count);
  }
};

/// One event's direct estimate and kernel.
class Response {
 public:
  Response(const Scanner& scanner, const Event& event)
      : R(scanner.radius),
        sigma_z(scanner.sigma_z),
        sigma_l(scanner.sigma_dl),
        t((double{event.z_u} - event.z_d) / (2 * R)),
        s(std::sqrt(1 + t * t)),
        y_tilde(-event.dl / (2 * s)),
        z_tilde((double{event.z_u} + event.z_d) / 2 + y_tilde * t) {}

  double Q(double y, double z) const { return dot(b(y, z), b(y, z)); }

  /// P without its cut is amplitude · exp(exponent).
  struct Factors {
    double amplitude, exponent;
  };
  Factors factors(double y, double z) const {
    const Vector a = {-(y - R) * s * s, -(y + R) * s * s, -2 * y * s * t};
    const Vector o = {-(y - R) * s * s * t, -(y + R) * s * s * t, -y * s * (1 + 2 * t * t)};
    const double M = dot(b(y, z), a);
    const double N = dot(a, a) + 2 * dot(o, b(y, z));
    const double pi = std::numbers::pi;
    return {1 / (2 * pi * pi * sigma_z * sigma_z * sigma_l * std::sqrt(N)),
            -(Q(y, z) - M * M / N) / 2};
  }

  /// Lists the pixels with Q <= cut, and their P. The steps are separate loops so that the compiler
  /// can overlap pixels, since every benchmark waits for this.
  void trace(const Grid& grid, double cut, Footprint& f) const {
    const double margin = 1.001;  // The bounds of Q = 9 must also hold the outer cut.
    const double h_y = margin * 3 * sigma_l / (2 * s);
    const double h_b = margin * std::sqrt(4.5) * sigma_z;  // Q >= 2·b₁²/σ_z² confines each row.
    const int r_end = index(grid.row(y_tilde - h_y) + 1, grid.rows);
    int n = 0;
    for (int r = index(std::ceil(grid.row(y_tilde + h_y)), grid.rows); r < r_end; ++r) {
      const double y = grid.y(r);
      const double axis = z_tilde + (y - y_tilde) * t;
      const int c_begin = index(std::ceil(grid.col(axis - h_b)), grid.cols);
      const int c_end = index(grid.col(axis + h_b) + 1, grid.cols);
      f.reserve(n + grid.cols);
      for (int c = c_begin; c < c_end; ++c) {
        f.row[n] = r;
        f.col[n] = c;
        n += Q(y, grid.z(c)) <= cut ? 1 : 0;
      }
    }
    f.size = n;
#pragma omp simd
    for (int i = 0; i < n; ++i) {
      f.Q[i] = Q(grid.y(f.row[i]), grid.z(f.col[i]));
      f.P[i] = factors(grid.y(f.row[i]), grid.z(f.col[i])).amplitude;
      f.exponent[i] = factors(grid.y(f.row[i]), grid.z(f.col[i])).exponent;
    }
    for (int i = 0; i < n; ++i) f.P[i] *= std::exp(f.exponent[i]);
  }

 private:
  static int index(double position, int size) {
    return static_cast<int>(std::clamp<double>(position, 0, size));
  }

  Vector b(double y, double z) const {
    const double dy = y - y_tilde;
    const double dz = z - z_tilde;
    return {dz - dy * t, dz - dy * t, -2 * dy * s};
  }

  double dot(const Vector& u, const Vector& v) const {
    return (u[0] * v[0] + u[1] * v[1]) * weight_z + u[2] * v[2] * weight_l;
  }

  double R, sigma_z, sigma_l, t, s, y_tilde, z_tilde;
  double weight_z = 1 / (sigma_z * sigma_z);
  double weight_l = 1 / (sigma_l * sigma_l);
};

/// An iteration whose numerators P have the cut `cut_p`, and whose denominators D have `cut_d`.
Iteration iterate_with_cuts(const Scanner& scanner, EventSpan events, const Image& rho,
                            double cut_p, double cut_d, int threads) {
  const Grid grid(scanner);
  threads =
      static_cast<int>(std::clamp<std::size_t>(kMaxPartialPixels / rho.values.size(), 1, threads));
  std::vector<Image> partial(threads, scanner.image());
  std::uint64_t used = 0;
  std::uint64_t pixels = 0;
  double log_likelihood = 0;

#pragma omp parallel num_threads(threads) reduction(+ : used, pixels, log_likelihood)
  {
    Image& next = partial[omp_get_thread_num()];
    Footprint f;
#pragma omp for schedule(dynamic, 64)
    for (const Event& event : events) {
      with_isa(supported_isas().front(), [&](auto /*traits*/) {
        Response(scanner, event).trace(grid, std::max(cut_p, cut_d), f);
      });
      double D = 0;
      bool is_used = false;
      for (int i = 0; i < f.size; ++i) {
        const double term = f.P[i] * rho(f.row[i], f.col[i]);
        if (f.Q[i] <= cut_d) D += term;
        if (f.Q[i] <= cut_p && term > 0) is_used = true;
      }
      pixels += f.size;
      if (!is_used) continue;
      ++used;
      log_likelihood += std::log(D);
      for (int i = 0; i < f.size; ++i) {
        const double term = f.P[i] * rho(f.row[i], f.col[i]);
        // A pixel that counts is part of its own D. With equal cuts the divisor is simply D.
        if (f.Q[i] <= cut_p && term > 0) next(f.row[i], f.col[i]) += term / std::max(D, term);
      }
    }
  }

  Iteration result{{scanner.image(), used, log_likelihood, {}}, pixels};
  std::vector<double>& sum = result.update.image.values;
  for (const Image& image : partial) {
    std::transform(sum.begin(), sum.end(), image.values.begin(), sum.begin(), std::plus<>());
  }
  return result;
}

class ReferenceBackend final : public Backend {
 public:
  ReferenceBackend(const Scanner& scanner, EventSpan events, const Settings& settings)
      : scanner_(scanner), events_(events), threads_(settings.threads) {}

  Update iterate(const Image& rho) override {
    return reference::iterate(scanner_, events_, rho, threads_).update;
  }
  Placement placement() const override { return {threads_, "double"}; }

 private:
  Scanner scanner_;
  EventSpan events_;
  int threads_;
};

}  // namespace

double kernel(const Scanner& scanner, const Event& event, double y, double z) {
  const Response response(scanner, event);
  const auto [amplitude, exponent] = response.factors(y, z);
  return response.Q(y, z) <= kCut ? amplitude * std::exp(exponent) : 0;
}

Iteration iterate(const Scanner& scanner, EventSpan events, const Image& rho, int threads) {
  return iterate_with_cuts(scanner, events, rho, kCut, kCut, threads);
}

Bracket bracket(const Scanner& scanner, EventSpan events, const Image& rho, int threads) {
  return {iterate_with_cuts(scanner, events, rho, kInnerCut, kOuterCut, threads).update,
          iterate_with_cuts(scanner, events, rho, kOuterCut, kInnerCut, threads).update};
}

}  // namespace reference

std::vector<BackendInfo> reference_backends() {
  return {{.name = "reference",
           .summary = "the specification, literally, in doubles",
           .by_default = ByDefault::kNever,
           .bytes_per_event = 0,
           .devices = host_devices,
           .create = creates<reference::ReferenceBackend>()}};
}

}  // namespace stripmlem
