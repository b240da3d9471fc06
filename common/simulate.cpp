// Events are drawn by rejection, a block at a time: every pending event makes one attempt in
// vectorised loops, and those that fail try again. Attempt k of event i takes its random numbers
// from Philox at the counter (i, k, a purpose). Only +, -, *, / and √ are used, which round alike
// everywhere.
#include "common/simulate.hpp"
#include "common/correlation.hpp"

#include <algorithm>
#include <array>
#include <atomic>
#include <bit>
#include <cmath>
#include <numbers>

#include "common/efficiency.hpp"
#include "common/errors/message.hpp"
#include "common/philox.hpp"
#include "common/platform/isa.hpp"
#include "common/platform/machine.hpp"

#define SM_INLINE [[gnu::always_inline]] inline

namespace stripmlem {
namespace {

constexpr int kBlockEvents = 1024;
// An event gives up after this many attempts, or a block that has not detected one event after
// this many per event. Either means that fewer than about 1e-4 of the emissions are detected.
constexpr std::uint32_t kMaxAttempts = 1'000'000;
constexpr std::uint64_t kMaxBarrenAttempts = 1'000'000;
constexpr std::uint32_t kNoiseAttempt = UINT32_MAX;  // The counter of the measurement errors.
enum Purpose : std::uint8_t { kGeometry, kAbsorption, kRandom };

/// Uniform in (0, 1).
SM_INLINE float uniform(std::uint32_t bits) {
  return (static_cast<float>(static_cast<int>(bits >> 9)) + 0.5f) * 0x1p-23f;
}

struct Direction {
  float sin, cos;
};

/// Sine and cosine of 2π·turn for |turn| <= 0.5, by Taylor's series for a quarter of the angle.
SM_INLINE Direction direction(float turn) {
  const float x = turn * (std::numbers::pi_v<float> / 2);
  const float q = x * x;
  const float s = x * (1 + q * (-1.0f / 6 + q * (1.0f / 120 + q * (-1.0f / 5040 + q / 362880))));
  const float c = 1 + q * (-0.5f + q * (1.0f / 24 + q * (-1.0f / 720 + q * (1.0f / 40320))));
  const Direction half = {2 * s * c, (c - s) * (c + s)};
  return {2 * half.sin * half.cos, (half.cos - half.sin) * (half.cos + half.sin)};
}

/// √(-2 ln u) for a uniform u: the radius in Box and Muller's method. It reaches 6.6.
SM_INLINE float gaussian_radius(std::uint32_t bits) {
  const float u = (static_cast<float>(static_cast<int>(bits >> 1)) + 0.5f) * 0x1p-31f;
  const int exponent = (std::bit_cast<int>(u) - 0x3F3504F3) >> 23;  // u/2^exponent is near 1.
  const auto m = std::bit_cast<float>(std::bit_cast<int>(u) - exponent * (1 << 23));
  const float s = (m - 1) / (m + 1);
  const float q = s * s;
  const float log = 2 * s * (1 + q * (1.0f / 3 + q * (1.0f / 5 + q * (1.0f / 7)))) +
                    static_cast<float>(exponent) * std::numbers::ln2_v<float>;
  return std::sqrt(std::abs(2 * log));
}

/// A shape, ready for drawing from.
struct Emitter {
  float z, y, a, b, sin, cos;
  bool round;
  bool covers;              ///< Whether it hides the shapes after it.
  std::uint32_t threshold;  ///< It or a later shape is drawn if 31 random bits reach this.
};

std::vector<Emitter> make_emitters(const Phantom& phantom) {
  const auto weight = [](const Shape& s) {
    if (s.kind == Shape::Kind::kPoint) return s.density;
    return (s.kind == Shape::Kind::kEllipse ? std::numbers::pi : 4) * s.a * s.b * s.density;
  };
  double total = 0;
  for (const Shape& s : phantom.shapes) total += weight(s);
  if (!(total > 0 && std::isfinite(total))) {
    throw InputError("the phantom emits nothing: it needs a shape with a positive density");
  }
  std::vector<Emitter> emitters;
  double before = 0;
  for (const Shape& s : phantom.shapes) {
    const bool point = s.kind == Shape::Kind::kPoint;
    const Direction d = direction(static_cast<float>(std::remainder(s.degrees / 360, 1.0)));
    emitters.push_back({static_cast<float>(s.z), static_cast<float>(s.y),
                        point ? 0 : static_cast<float>(s.a), point ? 0 : static_cast<float>(s.b),
                        d.sin, d.cos, s.kind == Shape::Kind::kEllipse, !point && !phantom.additive,
                        static_cast<std::uint32_t>(before / total * 0x1p31)});
    before += weight(s);
  }
  return emitters;
}

/// One thread's simulator for up to kBlockEvents consecutive events.
class BlockSimulator {
 public:
  BlockSimulator(const Simulation& simulation, const Errors& errors,
                 const std::vector<Emitter>& emitters, const Efficiency& efficiency, Truth* truth)
      : simulation_(simulation),
        emitters_(emitters),
        efficiency_(efficiency),
        most_efficient_(efficiency.strips ? efficiency.strips->most() : 1),
        truth_(truth),
        grid_(simulation.scanner),
        key_(simulation.seed),
        radius_(static_cast<float>(simulation.scanner.radius)),
        half_length_(static_cast<float>(simulation.scanner.length / 2)),
        sigma_z_(static_cast<float>(simulation.scanner.sigma_z)),
        sigma_dl_(static_cast<float>(simulation.scanner.sigma_dl)),
        more_d_(static_cast<float>(errors.sigma_d / errors.sigma_m - 1)),
        dl_per_d_(static_cast<float>(errors.alpha * errors.sigma_d / errors.sigma_m)) {}

  /// Returns false if it gives up.
  SM_INLINE bool run(std::uint64_t first, int count, Event* events) {
    const int trues = simulation_.randoms > 0 ? draw_randoms(first, count) : number(count);
    int pending = trues;
    for (std::uint32_t attempt = 0; pending > 0; ++attempt) {
      const bool barren = pending == trues && std::uint64_t{attempt} * trues > kMaxBarrenAttempts;
      if (barren || attempt == kMaxAttempts) return false;
      const int padded = (pending + 15) / 16 * 16;  // Whole vectors: no scalar remainder.
      draw(first, attempt, padded);
      place(padded);
      if (truth_ != nullptr) record(pending, 1 / most_efficient_, truth_->emitted);
      detect(padded);
      if (efficiency_.attenuation || efficiency_.strips) absorb(first, attempt, pending);
      if (truth_ != nullptr) record(pending, 1, truth_->detected);
      int kept = 0;
      // Without a branch: a later attempt overwrites a failure.
      for (int i = 0; i < pending; ++i) {
        const int slot = slot_[i];
        emitted_[slot] = {y_[i], z_[i], t_[i]};
        slot_[kept] = slot;
        kept += rejected_[i];
      }
      pending = kept;
    }
    number(count);
    draw(first, kNoiseAttempt, count);
    if (dl_per_d_ == 0) {
      measure(count, events, false);
    } else {
      measure(count, events, true);
    }
    for (const auto& [slot, dl] : randoms_) events[slot].dl = dl;
    return true;
  }

 private:
  struct Emission {
    float y, z, t;
  };

  SM_INLINE int number(int count) {
    for (int i = 0; i < count; ++i) slot_[i] = i;
    return count;
  }

  SM_INLINE RandomWords random_bits(std::uint64_t event, std::uint32_t attempt,
                                    Purpose purpose) const {
    return philox({static_cast<std::uint32_t>(event), static_cast<std::uint32_t>(event >> 32),
                   attempt, purpose},
                  key_);
  }

  /// A random coincidence has its hits anywhere on the strips, and its Δl anywhere in a window that
  /// just admits the scanner's diagonal. This leaves the others pending, and returns their number.
  int draw_randoms(std::uint64_t first, int count) {
    const float window = 2 * std::sqrt(radius_ * radius_ + half_length_ * half_length_);
    randoms_.clear();
    int trues = 0;
    for (int i = 0; i < count; ++i) {
      const RandomWords bits = random_bits(first + i, 0, kRandom);
      if (uniform(bits[0]) >= simulation_.randoms) {
        slot_[trues++] = i;
        continue;
      }
      const float up = half_length_ * (2 * uniform(bits[1]) - 1);
      const float down = half_length_ * (2 * uniform(bits[2]) - 1);
      emitted_[i] = {0, (up + down) / 2, (up - down) / (2 * radius_)};
      randoms_.emplace_back(i, window * (2 * uniform(bits[3]) - 1));
    }
    return trues;
  }

  void absorb(std::uint64_t first, std::uint32_t attempt, int count) {
    for (int i = 0; i < count; ++i) {
      if (rejected_[i] != 0) continue;
      const float chance = uniform(random_bits(first + slot_[i], attempt, kAbsorption)[0]);
      rejected_[i] = chance * most_efficient_ < efficiency_(y_[i], z_[i], t_[i]) ? 0 : 1;
    }
  }

  /// Counts the attempts that are not rejected so far.
  void record(int count, double weight, Image& image) const {
    for (int i = 0; i < count; ++i) {
      if (const int pixel = grid_.pixel_at(y_[i], z_[i]); pixel >= 0 && rejected_[i] == 0) {
#pragma omp atomic
        image.values[pixel] += weight;
      }
    }
  }

  SM_INLINE void draw(std::uint64_t first, std::uint32_t attempt, int count) {
    for (int i = 0; i < count; ++i) {
      const RandomWords bits = random_bits(first + slot_[i], attempt, kGeometry);
      pick_[i] = bits[0];
      first_[i] = bits[1];
      second_[i] = bits[2];
      angle_[i] = bits[3];
    }
  }

  /// Draws a point of a shape, and rejects it if an earlier shape covers it.
  SM_INLINE void place(int count) {
    for (int i = 0; i < count; ++i) {
      const Direction d = direction(uniform(first_[i]) - 0.5f);
      const float r = std::sqrt(uniform(second_[i]));
      disc_u_[i] = r * d.cos;
      disc_v_[i] = r * d.sin;
      y_[i] = z_[i] = 0;
      rejected_[i] = 0;
      hideable_[i] = 0;
    }
    for (const Emitter s : emitters_) {
      const int round = s.round ? 1 : 0;
      const int covers = s.covers ? 1 : 0;
      const auto roundness = static_cast<float>(round);
      for (int i = 0; i < count; ++i) {
        const float u =
            s.a * (roundness * disc_u_[i] + (1 - roundness) * (2 * uniform(first_[i]) - 1));
        const float v =
            s.b * (roundness * disc_v_[i] + (1 - roundness) * (2 * uniform(second_[i]) - 1));
        const bool reached = pick_[i] >> 1 >= s.threshold;
        z_[i] = reached ? s.z + u * s.cos - v * s.sin : z_[i];
        y_[i] = reached ? s.y + u * s.sin + v * s.cos : y_[i];
        hideable_[i] = reached ? covers : hideable_[i];
      }
    }
    for (std::size_t k = 0; k + 1 < emitters_.size(); ++k) {
      const Emitter s = emitters_[k];
      if (!s.covers) continue;
      const std::uint32_t later = emitters_[k + 1].threshold;
      const float per_a = 1 / s.a;
      const float per_b = 1 / s.b;
      const float roundness = s.round ? 1 : 0;
      for (int i = 0; i < count; ++i) {
        const float u = ((z_[i] - s.z) * s.cos + (y_[i] - s.y) * s.sin) * per_a;
        const float v = ((y_[i] - s.y) * s.cos - (z_[i] - s.z) * s.sin) * per_b;
        const bool inside = std::max(u * u + roundness * v * v, v * v) <= 1;
        rejected_[i] |=
            hideable_[i] & static_cast<int>(inside) & static_cast<int>(pick_[i] >> 1 >= later);
      }
    }
  }

  /// Draws an angle, and rejects the emission unless both photons hit a strip.
  SM_INLINE void detect(int count) {
    const float r = radius_;
    const float half = half_length_;
    for (int i = 0; i < count; ++i) {
      const Direction d = direction(0.5f * (uniform(angle_[i]) - 0.5f));
      const float t = d.sin / d.cos;
      const auto hits = static_cast<int>(std::abs(z_[i] + (r - y_[i]) * t) <= half) &
                        static_cast<int>(std::abs(z_[i] - (r + y_[i]) * t) <= half) &
                        static_cast<int>(std::abs(y_[i]) < r);
      t_[i] = t;
      rejected_[i] |= 1 - hits;
    }
  }

  SM_INLINE void measure(int count, Event* __restrict events, bool correlated) const {
    for (int i = 0; i < count; ++i) {
      const auto [y, z, t] = emitted_[i];
      const float r_z = sigma_z_ * gaussian_radius(pick_[i]);
      const float r_dl = sigma_dl_ * gaussian_radius(second_[i]);
      const Direction d = direction(uniform(first_[i]) - 0.5f);
      events[i].z_u = z + (radius_ - y) * t + r_z * d.cos;
      events[i].z_d = z - (radius_ + y) * t + r_z * d.sin;
      events[i].dl =
          -2 * y * std::sqrt(1 + t * t) + r_dl * direction(uniform(angle_[i]) - 0.5f).cos;
      if (!correlated) continue;
      const float error_d = 0.5f * r_z * (d.cos - d.sin);
      events[i].z_u += more_d_ * error_d;
      events[i].z_d -= more_d_ * error_d;
      events[i].dl += dl_per_d_ * error_d;
    }
  }

  const Simulation& simulation_;
  const std::vector<Emitter>& emitters_;
  const Efficiency& efficiency_;
  double most_efficient_;
  Truth* truth_;
  Grid grid_;
  std::uint64_t key_;
  float radius_, half_length_, sigma_z_, sigma_dl_;
  float more_d_, dl_per_d_;  ///< What γ adds to the errors, per mm of the uncorrelated error of d.
  // Per pending event: its place in the block, its random bits and its current attempt.
  std::array<int, kBlockEvents> slot_{}, rejected_{}, hideable_{};
  std::array<std::uint32_t, kBlockEvents> pick_{}, first_{}, second_{}, angle_{};
  std::array<float, kBlockEvents> disc_u_{}, disc_v_{}, y_{}, z_{}, t_{};
  std::array<Emission, kBlockEvents> emitted_{};
  std::vector<std::pair<int, float>> randoms_;  ///< Their places in the block, and their Δl.
};

}  // namespace

Events simulate(const Simulation& simulation, std::uint64_t first, std::uint64_t count, int threads,
                Truth* truth) {
  check_sizes(simulation.scanner);
  const std::vector<Emitter> emitters = make_emitters(simulation.phantom);
  const Errors errors(simulation.scanner, simulation.scanner.gamma);
  const Efficiency efficiency{simulation.attenuation,
                              StripEfficiency::of(simulation.scanner, simulation.source_thickness)};
  if (!(simulation.randoms >= 0 && simulation.randoms <= 1))
    refuse("{} is {}; it must be a share from 0 to 1", option::kRandoms, simulation.randoms);
  if (truth != nullptr && truth->emitted.values.empty())
    *truth = {simulation.scanner.image(), simulation.scanner.image()};
  Events events(count);
  std::atomic<bool> failed = false;

#pragma omp parallel num_threads(threads > 0 ? threads : default_threads())
  {
    BlockSimulator block(simulation, errors, emitters, efficiency, truth);
#pragma omp for schedule(dynamic, 16)
    for (std::uint64_t from = 0; from < count; from += kBlockEvents) {
      if (failed) continue;
      const auto size = static_cast<int>(std::min<std::uint64_t>(kBlockEvents, count - from));
      with_best_isa([&](auto /*traits*/) {
        if (!block.run(first + from, size, &events[from])) failed = true;
      });
    }
  }
  if (failed)
    refuse(
        "the scanner detects almost none of the phantom's emissions: check that the "
        "phantom lies between the strips ({}, {}, and a phantom file's {})",
        option::kRadius, option::kLength, option::kScale);
  return events;
}

}  // namespace stripmlem
