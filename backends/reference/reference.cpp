#include "backends/reference/reference.hpp"

#include <algorithm>
#include <array>
#include <atomic>
#include <cmath>
#include <numbers>

#include "common/platform/isa.hpp"
#include "common/platform/machine.hpp"

#if defined(__GLIBC__) && defined(__x86_64__) && !defined(__clang__)
// The C library has a vector exp, good to 4 ULP, but declares it only under -ffast-math.
extern "C" __attribute__((simd("notinbranch"))) double exp(double) noexcept;
#endif

namespace stripmlem {
namespace reference {
namespace {

constexpr double kInnerCut = 9 * (1 - 1e-5);
constexpr double kOuterCut = 9 * (1 + 1e-5);
constexpr std::size_t kMaxPartialPixels = std::size_t{1} << 27;  // Of all threads' images: 1 GB.

using Vector = std::array<double, 3>;

/// The pixels around one event's ellipse.
struct Footprint {
  static constexpr int kStep = 16;  ///< Lists are filled in whole steps, and so have some to spare.

  int size = 0;
  std::vector<int> row, col;
  std::vector<double> Q, P, term;

  void reserve(std::size_t count) {
    if (count + kStep <= row.size()) return;
    for (auto* list : {&row, &col}) list->resize(2 * count + kStep);
    for (auto* list : {&Q, &P, &term}) list->resize(2 * count + kStep);
  }
};

/// One event's point estimate and P.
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

  /// P without its cut.
  double P(double y, double z) const {
    const Vector a = {-(y - R) * s * s, -(y + R) * s * s, -2 * y * s * t};
    const Vector o = {-(y - R) * s * s * t, -(y + R) * s * s * t, -y * s * (1 + 2 * t * t)};
    const double M = dot(b(y, z), a);
    const double N = dot(a, a) + 2 * dot(o, b(y, z));
    const double pi = std::numbers::pi;
    return exp(-(Q(y, z) - M * M / N) / 2) /
           (2 * pi * pi * sigma_z * sigma_z * sigma_l * std::sqrt(N));
  }

  /// Lists the pixels with Q <= 9.01, which holds every cut.
  void outline(const Grid& grid, Footprint& f) const {
    constexpr double kReach = 9.01;
    const double h_y = std::sqrt(kReach) * sigma_l / (2 * s);
    const int r_end = index(grid.row(y_tilde - h_y) + 1, grid.rows);
    int n = 0;
    for (int r = index(std::ceil(grid.row(y_tilde + h_y)), grid.rows); r < r_end; ++r) {
      // Along a row, Q is least on the event's axis, and grows by 2·(z - axis)²/σ_z².
      const double axis = z_tilde + (grid.y(r) - y_tilde) * t;
      const double reach = sigma_z * std::sqrt(std::max(kReach - Q(grid.y(r), axis), 0.0) / 2);
      const int first = index(std::ceil(grid.col(axis - reach)), grid.cols);
      const int count = index(grid.col(axis + reach) + 1, grid.cols) - first;
      f.reserve(n + count);
      for (int step = 0; step < count; step += Footprint::kStep) {
#pragma omp simd
        for (int i = 0; i < Footprint::kStep; ++i) {
          f.row[n + step + i] = r;
          f.col[n + step + i] = first + step + i;
        }
      }
      n += count;
    }
    f.size = n;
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

// The loops below are simple enough to vectorise, since every benchmark waits for them.

void evaluate(const Response response, const Grid grid, Footprint& f) {
  response.outline(grid, f);
  const int* row = f.row.data();
  const int* col = f.col.data();
  double* Q = f.Q.data();
  double* P = f.P.data();
  const int size = f.size;
#pragma omp simd
  for (int i = 0; i < size; ++i) {
    Q[i] = response.Q(grid.y(row[i]), grid.z(col[i]));
    P[i] = response.P(grid.y(row[i]), grid.z(col[i]));
  }
}

/// Adds the event of `f` to an iteration whose numerators P have the cut `cut_p`, and whose
/// denominators D have `cut_d`.
void add_event(const Grid grid, const double* rho, double cut_p, double cut_d, Footprint& f,
               Iteration& sums) {
  const int* row = f.row.data();
  const int* col = f.col.data();
  const double* Q = f.Q.data();
  const double* P = f.P.data();
  double* term = f.term.data();
  const int size = f.size;
  double D = 0;
  double numerators = 0;
  double pixels = 0;
#pragma omp simd reduction(+ : D, numerators, pixels)
  for (int i = 0; i < size; ++i) {
    const double p_rho = P[i] * rho[row[i] * grid.cols + col[i]];
    D += Q[i] <= cut_d ? p_rho : 0;
    term[i] = Q[i] <= cut_p ? p_rho : 0;
    numerators += term[i];
    pixels += Q[i] <= cut_p ? 1.0 : 0.0;
  }
  sums.pixels += static_cast<std::uint64_t>(pixels);
  if (numerators == 0) return;
  ++sums.update.used;
  sums.update.log_likelihood += std::log(D);
  // A pixel that counts is part of its own D. With equal cuts the divisor is simply D.
#pragma omp simd
  for (int i = 0; i < size; ++i) term[i] = term[i] == 0 ? 0 : term[i] / (D > term[i] ? D : term[i]);
  for (int i = 0; i < size; ++i) sums.update.image(row[i], col[i]) += term[i];
}

std::vector<Iteration> iterate_with_cuts(const Scanner& scanner, EventSpan events,
                                         std::span<const Image> images, double cut_p, double cut_d,
                                         int threads) {
  const Grid grid(scanner);
  // Threads without room for an image stay in the team, so that OpenMP keeps them.
  const std::size_t capacity =
      std::max<std::size_t>(kMaxPartialPixels / images.size() / images.front().values.size(), 1);
  constexpr std::size_t kBlock = 64;
  std::atomic<std::size_t> workers = 0;
  std::atomic<std::size_t> next = 0;
  std::vector<Iteration> results(images.size(), {{scanner.image()}});
#pragma omp parallel num_threads(threads)
  if (workers++ < capacity) {
    std::vector<Iteration> mine(images.size(), {{scanner.image()}});
    Footprint footprint;
    for (std::size_t first = 0; (first = next.fetch_add(kBlock)) < events.size();) {
      for (const Event& event : events.subspan(first, std::min(kBlock, events.size() - first))) {
        with_isa(supported_isas().front(), [&](auto /*traits*/) {
          evaluate({scanner, event}, grid, footprint);
          for (std::size_t i = 0; i < images.size(); ++i)
            add_event(grid, images[i].values.data(), cut_p, cut_d, footprint, mine[i]);
        });
      }
    }
#pragma omp critical
    for (std::size_t i = 0; i < images.size(); ++i) {
      results[i] += mine[i];
      ++results[i].threads;
    }
  }
  return results;
}

class ReferenceBackend final : public Backend {
 public:
  ReferenceBackend(const Scanner& scanner, EventSpan events, const Settings& settings)
      : scanner_(scanner), events_(events), threads_(settings.threads) {}

  Update iterate(const Image& rho) override { return run(events_, rho); }
  /// The events are in their own order, so consecutive ones make a fair share.
  std::optional<Update> iterate_share(const Image& rho, Share share) override {
    const std::size_t first = share.begin(events_.size());
    return run(events_.subspan(first, share.end(events_.size()) - first), rho);
  }
  Placement placement() const override { return {team_, "double"}; }

 private:
  Update run(EventSpan events, const Image& rho) {
    Iteration iteration = reference::iterate(scanner_, events, rho, threads_);
    team_ = iteration.threads;
    return std::move(iteration.update);
  }

  Scanner scanner_;
  EventSpan events_;
  int threads_;
  int team_ = threads_;  ///< Those of them that last ran.
};

}  // namespace

Iteration& Iteration::operator+=(const Iteration& more) {
  update += more.update;
  pixels += more.pixels;
  return *this;
}

double kernel(const Scanner& scanner, const Event& event, double y, double z) {
  const Response response(scanner, event);
  return response.Q(y, z) <= kEllipseCut ? response.P(y, z) : 0;
}

Iteration iterate(const Scanner& scanner, EventSpan events, const Image& rho, int threads,
                  double cut) {
  return std::move(iterate_with_cuts(scanner, events, {&rho, 1}, cut, cut, threads).front());
}

std::vector<Iteration> iterate_each(const Scanner& scanner, EventSpan events,
                                    std::span<const Image> images, int threads) {
  return iterate_with_cuts(scanner, events, images, kEllipseCut, kEllipseCut, threads);
}

Bracket bracket(const Scanner& scanner, EventSpan events, const Image& rho, int threads) {
  return {iterate_with_cuts(scanner, events, {&rho, 1}, kInnerCut, kOuterCut, threads)[0].update,
          iterate_with_cuts(scanner, events, {&rho, 1}, kOuterCut, kInnerCut, threads)[0].update};
}

}  // namespace reference

std::vector<BackendInfo> reference_backends() {
  return {{.name = "reference",
           .summary = "the specification, literally, in doubles",
           .by_default = ByDefault::kNever,
           .bytes_per_event = 0,
           .devices = host_devices,
           .create = creates<reference::ReferenceBackend>(),
           .api = "OpenMP",
           .schedule = "reference"}};
}

}  // namespace stripmlem
