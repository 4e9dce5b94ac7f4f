#include "rigscope/camera/detect/sphere_fit.hpp"

#include <algorithm>
#include <cmath>

#include "rigscope/core/constants.hpp"
#include "rigscope/core/least_squares.hpp"
#include "rigscope/core/statistics.hpp"

namespace rigscope::camera {
namespace {

using Cells = Eigen::ArrayXf;

constexpr double cells_per_radius = 4.5;  ///< Finer ones cost time, and the model is no better.
constexpr int least_cells = 24;           ///< Twice the number of unknowns.
constexpr int most_exposures = 12;        ///< Discs along a streak.
// A residual of this share of the contrast has a quarter of the weight: first wide, to find the
// sphere, and then narrow, to shut out what touches it.
constexpr double wide_outlier_share = 0.6;
constexpr double narrow_outlier_share = 0.25;
constexpr double least_outlier_sigmas = 7;  ///< So that noise keeps its weight.
// Roundness is S / (S + k E), for the sphere's squares S and the squares E that it leaves
// unexplained.
constexpr double misfit_weight = 4;          ///< That k: a hand on one side gives about 0.6.
constexpr double untried_roundness = 0.12;   ///< A new guess below this is not worth fitting.
constexpr double first_shading_share = 0.2;  ///< Of a new sphere's level: a deviation.
constexpr double misfit_shift = 0.15;    ///< Radii by which a sphere of no roundness may be off.
constexpr double fit_tolerance = 0.02;   ///< Of the cost; the step after it is far smaller still.
constexpr double most_patch_growth = 4;  ///< Of the radius on one patch: more has run away.

enum Unknown {
  at_x,
  at_y,
  shade_x,
  shade_y,
  size,
  softness,
  length,
  own_level,
  bulge,
  ground_level,
  tilt_x,
  tilt_y,
  unknowns
};

/// The levels that a sphere gives a patch, and their slopes.
class SphereModel {
 public:
  SphereModel(const GreyImage& image, const GreyImage* background, const Sphere& sphere)
      : patch(image, sphere),
        seen(patch.read(image)),
        sphere_(sphere),
        behind_(background != nullptr ? patch.read(*background) : Cells::Zero(seen.size())),
        per_px_(1 / (sphere.radius + sphere.rim)) {
    slopes.resize(seen.size(), unknowns);
    const double spacing = std::max(sphere.rim, 0.5 * sphere.radius);
    exposures_ = sphere.streak_sd == 0 ? 1
                                       : std::clamp(static_cast<int>(sphere.streak / spacing + 1.5),
                                                    2, most_exposures);
  }

  [[nodiscard]] Vector start() const {
    Vector p = Vector::Zero(unknowns);
    p.head<9>() << 0, 0, sphere_.shading, sphere_.radius, std::max(sphere_.rim, 0.9 * patch.cell),
        sphere_.streak, sphere_.level, sphere_.dome;
    return p;
  }

  [[nodiscard]] Sphere sphere_at(const Vector& p) const {
    Sphere sphere = sphere_;
    sphere.centre += p.head<2>();
    sphere.shading = p.segment<2>(shade_x);
    sphere.radius = p[size];
    sphere.rim = p[softness];
    sphere.streak = std::abs(p[length]);
    sphere.level = p[own_level];
    sphere.dome = p[bulge];
    return sphere;
  }

  /// Sets `signal`, `residual` and `slopes`.
  void evaluate(const Vector& parameters) {
    if (evaluated_.size() > 0 && evaluated_ == parameters) return;
    evaluated_ = parameters;
    const Eigen::Matrix<float, unknowns, 1> p = parameters.cast<float>();
    const float per_rim = 1 / p[softness];
    const float share = 1.0F / exposures_;
    const Eigen::Vector2f heading = sphere_.heading.cast<float>();
    ground = behind_ + p[ground_level] + (p[tilt_x] * per_px_) * patch.x +
             (p[tilt_y] * per_px_) * patch.y;
    signal.setZero(seen.size());
    slopes.setZero();
    for (int k = 0; k < exposures_; ++k) {
      const float when = (k + 0.5F) * share - 0.5F;
      u_ = (patch.x - (p[at_x] + when * p[length] * heading.x())) * per_px_;
      v_ = (patch.y - (p[at_y] + when * p[length] * heading.y())) * per_px_;
      // Half a pixel under the root rounds off the peak of a disc that is smaller than its blur.
      distance_ = (u_.square() + v_.square() + 0.25F * per_px_ * per_px_).sqrt();
      edge_ = ((p[size] - distance_ * (1 / per_px_)) * per_rim).max(-1.0F).min(1.0F);
      // The integral of a biweight kernel, which is within 1% of a Gaussian's.
      cover_ =
          share * (0.5F + edge_ * (0.9375F + edge_.square() * (0.1875F * edge_.square() - 0.625F)));
      height_ = p[own_level] + p[shade_x] * u_ + p[shade_y] * v_ +
                p[bulge] * (0.3F - u_.square() - v_.square()) - ground;
      signal += cover_ * height_;
      slopes.col(own_level) += cover_;
      slopes.col(shade_x) += cover_ * u_;
      slopes.col(shade_y) += cover_ * v_;
      slopes.col(bulge) += cover_ * (0.3F - u_.square() - v_.square());
      height_ *= (0.9375F * share * per_rim) * (1 - edge_.square()).square();  // Now ∂/∂radius.
      slopes.col(size) += height_;
      slopes.col(softness) -= height_ * edge_;
      height_ = height_ / distance_ + (2 * p[bulge] * per_px_) * cover_;
      u_ = height_ * u_ - (p[shade_x] * per_px_) * cover_;  // Now ∂/∂centre.
      v_ = height_ * v_ - (p[shade_y] * per_px_) * cover_;
      slopes.col(at_x) += u_;
      slopes.col(at_y) += v_;
      slopes.col(length) += (when * heading.x()) * u_ + (when * heading.y()) * v_;
    }
    slopes.col(ground_level) = 1 - slopes.col(own_level);
    slopes.col(tilt_x) = slopes.col(ground_level) * patch.x * per_px_;
    slopes.col(tilt_y) = slopes.col(ground_level) * patch.y * per_px_;
    residual = ground + signal - seen;
  }

  /// The cells that the sphere does not touch, as ones among zeros.
  [[nodiscard]] Cells ring() const { return (slopes.col(own_level) < 0.01F).cast<float>(); }

  /// The parameters to start from: the ground's level from the ring, and a new sphere's own.
  [[nodiscard]] Vector first_levels(bool has_background) {
    Vector p = start();
    evaluate(p);
    std::vector<double> around;
    for (Eigen::Index i = 0; i < seen.size() && !has_background; ++i) {
      if (slopes(i, own_level) < 0.01F) around.push_back(seen[i]);
    }
    if (!around.empty()) p[ground_level] = median(std::move(around));
    const auto cover = slopes.col(own_level);
    if (sphere_.scatter == 0) {
      p[own_level] -=
          (cover * (residual + static_cast<float>(p[ground_level]) * (1 - cover))).sum() /
          std::max(cover.square().sum(), 1e-3F);
    }
    change = std::sqrt(
        (cover * (behind_ + static_cast<float>(p[ground_level] - p[own_level])).square()).sum() /
        std::max(cover.sum(), 1e-3F));
    return p;
  }

  SpherePatch patch;
  Cells seen, ground, signal, residual;
  Eigen::Array<float, Eigen::Dynamic, unknowns> slopes;
  double change = 0;  ///< Of the first levels from the ground: a root mean square.

 private:
  Sphere sphere_;
  Cells behind_;
  float per_px_;
  int exposures_;
  Vector evaluated_;
  Cells u_, v_, distance_, edge_, cover_, height_;
};

/// The root of Geman and McClure's weight.
Cells root_weights(const Cells& residual, double outlier) {
  return 1 / (1 + residual.square() * static_cast<float>(1 / square(outlier)));
}

/// How far each unknown may be from where it starts. A followed sphere changes slowly.
Vector prior_deviations(const Sphere& guess, double level, double change, bool has_background) {
  const bool is_new = guess.scatter == 0;
  const double shading = is_new ? first_shading_share * std::min(level + 10, 2 * change)
                                : std::sqrt(guess.shading_variance);
  const double tilt = has_background ? 1 : 0.2 * change;
  Vector deviations(static_cast<int>(unknowns));
  deviations << 1e3, 1e3, shading, shading, (is_new ? 0.4 : 0.05) * guess.radius,
      (is_new ? 0.3 : 0.08) * guess.rim, guess.streak_sd + 1e-3, is_new ? change : 3 + 0.1 * change,
      (is_new ? 0.3 : 0.08) * change, has_background ? 3 : 100, tilt, tilt;
  return deviations.cwiseMax(1e-3);
}

/// The variance of independent residuals that would disturb the centre as much as these do.
double effective_variance(const SphereModel& model, const Cells& root_weight) {
  constexpr double most_correlation = 0.7;
  const Cells weighted = model.residual * root_weight;
  const Cells leverage = model.slopes.col(at_x).square() + model.slopes.col(at_y).square();
  const Eigen::Index n = weighted.size();
  const double total = weighted.square().sum() + 1e-3;
  const double neighbours = std::clamp((weighted.head(n - 1) * weighted.tail(n - 1)).sum() / total,
                                       0.0, most_correlation);
  const double on_rim = (leverage * weighted.square()).sum() / (leverage.sum() + 1e-9);
  return std::max(total / (n - unknowns), on_rim) * (1 + neighbours) / (1 - neighbours);
}

/// Sets the fit's contrast and roundness, and any fault in them.
void assess(const SphereModel& model, double noise, SphereFit& fit) {
  constexpr double least_sigmas = 8;  // Of the whole sphere: noise never reaches it.
  const Sphere& sphere = fit.sphere;
  const Cells ring = model.ring();
  const Cells cover = model.slopes.col(own_level);
  const Cells steps = ring * (static_cast<float>(sphere.level) - model.seen);
  // A shaded ball shows even on ground of its own mean level.
  fit.contrast =
      std::hypot(steps.abs().sum() / std::max(ring.sum(), 1.0F), 0.6 * sphere.shading.norm());
  fit.polarity = steps.sum() < 0 ? Polarity::dark : Polarity::bright;
  const double signal = model.signal.square().sum() + 1e-3;
  fit.change = std::sqrt(signal / (cover.square().sum() + 1e-3));
  // A neighbour counts by its area, however much it stands out.
  const auto most = static_cast<float>(std::max(0.6 * fit.change * cover.maxCoeff(), 3 * noise));
  const double misfit = model.residual.abs().min(most).square().sum() - ring.size() * square(noise);
  fit.roundness = signal / (signal + misfit_weight * std::max(misfit, 0.0));
  if (signal < square(least_sigmas * noise)) fit.fault = SpotFault::too_faint;
}

struct Attempt {
  SphereFit fit;
  bool wants_another = false;  ///< It moved off its patch, or something touches it.
};

Attempt fit_on_patch(const GreyImage& image, const GreyImage* background, const Sphere& guess,
                     const Sphere& from, double pixel_noise, double outlier_share) {
  SphereModel model(image, background, from);
  if (model.seen.size() < least_cells) return {{from, SpotFault::at_edge}};
  const Vector start = model.first_levels(background != nullptr);
  // Noise is partly shared by neighbours, so a cell averages less of it away than it might.
  const double noise = pixel_noise / std::sqrt(model.patch.cell);
  const double change = std::max(model.change, 3 * noise);
  const double peak = change * model.slopes.col(own_level).maxCoeff();
  const double outlier = std::max(outlier_share * peak, least_outlier_sigmas * noise);
  const double variance =
      from.scatter > 0 ? square(from.scatter) : square(noise) + square(0.1 * peak);
  if (from.scatter == 0) {
    SphereFit first{model.sphere_at(start)};
    model.evaluate(start);
    assess(model, noise, first);
    if (first.roundness < untried_roundness) return {{from, SpotFault::not_round}};
  }
  Vector prior = start;
  prior.segment<2>(shade_x) = guess.shading;
  // A speck could be ever smaller, brighter and more blurred. These keep it plausible.
  prior[size] = std::max(guess.scatter > 0 ? guess.radius : start[size], 1.3);
  prior[softness] = std::min(start[softness], 2 + 0.3 * from.radius);
  prior[own_level] = std::clamp(start[own_level], 0.0, 300.0);
  prior[length] = guess.streak;
  const Vector stiffness = prior_deviations(guess, start[own_level], change, background != nullptr)
                               .array()
                               .square()
                               .inverse();
  Eigen::Matrix<float, Eigen::Dynamic, unknowns> slopes(model.seen.size(),
                                                        static_cast<int>(unknowns));
  const auto linearise = [&](const Vector& p) {
    if (!(p[size] > 0.3 && p[softness] > 0.3)) return Linearisation{1e30};
    model.evaluate(p);
    const Cells root_weight = root_weights(model.residual, outlier);
    for (int i = 0; i < unknowns; ++i) slopes.col(i) = model.slopes.col(i) * root_weight;
    const Eigen::VectorXf weighted = model.residual * root_weight;
    const Vector pull = stiffness.cwiseProduct(p - prior);
    Linearisation at{(weighted.array() * model.residual).sum() / variance + pull.dot(p - prior),
                     pull, stiffness.asDiagonal()};
    for (int i = 0; i < unknowns; ++i) {
      at.gradient[i] += slopes.col(i).dot(weighted) / variance;
      for (int j = 0; j <= i; ++j)
        at.information(j, i) = at.information(i, j) += slopes.col(i).dot(slopes.col(j)) / variance;
    }
    return at;
  };
  const LeastSquaresSummary solved =
      minimise(linearise, start, {.max_iterations = 14, .tolerance = fit_tolerance});
  const auto covariance =
      solve_positive(solved.at_solution.information, Matrix::Identity(unknowns, 4));
  if (!solved.converged || !covariance) return {{from, SpotFault::not_converged}};
  model.evaluate(solved.parameters);

  SphereFit fit{model.sphere_at(solved.parameters)};
  const double found =
      std::max(effective_variance(model, root_weights(model.residual, outlier)), 0.1);
  const Matrix2 centre = covariance->topLeftCorner<2, 2>() * found / variance;
  fit.variance_px2 =
      centre.trace() / 2 + std::hypot((centre(0, 0) - centre(1, 1)) / 2, centre(0, 1));
  fit.sphere.scatter = std::sqrt(found);
  fit.sphere.shading_variance = covariance->block<2, 2>(shade_x, shade_x).trace() / 2;
  assess(model, noise, fit);
  const double narrow = std::max(narrow_outlier_share * peak, least_outlier_sigmas * noise);
  const double strayed = solved.parameters.head<2>().norm() +
                         std::abs(fit.sphere.radius - from.radius) +
                         std::abs(fit.sphere.streak - from.streak) / 2;
  return {fit, strayed > 0.3 * from.radius + 0.7 ||
                   (outlier > narrow &&
                    (model.residual.abs() > static_cast<float>(narrow)).count() > 2)};
}

}  // namespace

double Sphere::distance_to(const Vector2& pixel) const {
  const Vector2 offset = pixel - centre;
  return (offset - std::clamp(offset.dot(heading), -streak / 2, streak / 2) * heading).norm();
}

SpherePatch::SpherePatch(const GreyImage& image, const Sphere& sphere)
    : cell(std::max(1, static_cast<int>(std::lround(sphere.radius / cells_per_radius)))) {
  const double reach = 1.25 * sphere.radius + sphere.rim + 1.5 * cell;
  const Vector2 half = sphere.heading.cwiseAbs() * sphere.streak / 2 + Vector2::Constant(reach);
  const Eigen::Array2d limit(image.width, image.height);
  const Eigen::Array2i low = (sphere.centre - half).array().max(0).min(limit).cast<int>();
  const Eigen::Array2i high =
      ((sphere.centre + half).array() + cell + 1).max(0).min(limit).cast<int>();
  const Eigen::Index most = ((high - low) / cell).prod();
  x.resize(most);
  y.resize(most);
  corners.reserve(most);
  for (int row = low.y(); row + cell <= high.y(); row += cell) {
    for (int column = low.x(); column + cell <= high.x(); column += cell) {
      const Vector2 middle = Vector2(column, row).array() + (cell - 1) / 2.0;
      if (sphere.distance_to(middle) > reach) continue;
      x[std::ssize(corners)] = static_cast<float>(middle.x() - sphere.centre.x());
      y[std::ssize(corners)] = static_cast<float>(middle.y() - sphere.centre.y());
      corners.push_back(std::ptrdiff_t{row} * image.width + column);
    }
  }
  x.conservativeResize(std::ssize(corners));
  y.conservativeResize(std::ssize(corners));
}

Eigen::ArrayXf SpherePatch::read(const GreyImage& image) const {
  Cells levels(x.size());
  for (Eigen::Index i = 0; i < levels.size(); ++i) {
    const std::uint8_t* row = image.pixels.data() + corners[i];
    int sum = 0;
    for (int down = 0; down < cell; ++down) {
      for (int across = 0; across < cell; ++across) sum += row[down * image.width + across];
    }
    levels[i] = static_cast<float>(sum);
  }
  return levels / static_cast<float>(cell * cell);
}

SphereFit fit_sphere(const GreyImage& image, const GreyImage* ground, const Sphere& guess,
                     double noise) {
  constexpr int most_patches = 4;
  constexpr double hopeless_roundness = 0.2;
  Attempt attempt{{guess}, true};
  for (int i = 0; i < most_patches && attempt.wants_another; ++i) {
    const Sphere from = attempt.fit.sphere;
    attempt = fit_on_patch(image, ground, guess, from, noise,
                           i == 0 ? wide_outlier_share : narrow_outlier_share);
    const Sphere& sphere = attempt.fit.sphere;
    if (attempt.fit.fault != SpotFault::none) break;
    const double inset = std::min({sphere.centre.minCoeff(), image.width - 1 - sphere.centre.x(),
                                   image.height - 1 - sphere.centre.y()});
    if (inset < 0.5 * sphere.radius + 0.25 * sphere.streak) {
      attempt.fit.fault = SpotFault::at_edge;
    } else if (attempt.fit.roundness < hopeless_roundness ||
               sphere.radius > most_patch_growth * from.radius || sphere.rim > 3 + sphere.radius) {
      attempt.fit.fault = SpotFault::not_round;
    }
    if (attempt.fit.fault != SpotFault::none) break;
  }
  if (attempt.wants_another && attempt.fit.fault == SpotFault::none)
    attempt.fit.fault = SpotFault::not_converged;
  // What a sphere does not explain may move its centre in the same way in every frame and camera.
  attempt.fit.variance_px2 +=
      square(misfit_shift * (attempt.fit.sphere.radius + 1) * (1 - attempt.fit.roundness));
  return attempt.fit;
}

RestingSphere::RestingSphere(const GreyImage& image, const SphereFit& fit)
    : fit_(fit), patch_(image, fit.sphere) {
  SphereModel model(image, nullptr, fit.sphere);
  model.evaluate(model.first_levels(false));
  model_ = model.ground + model.signal;
  weight_ = root_weights(model.residual, wide_outlier_share * fit.contrast + 1).square();
  const auto by_x = model.slopes.col(at_x);
  const auto by_y = model.slopes.col(at_y);
  const float xx = (weight_ * by_x * by_x).sum();
  const float xy = (weight_ * by_x * by_y).sum();
  const float yy = (weight_ * by_y * by_y).sum();
  gain_x_ = weight_ * (yy * by_x - xy * by_y) / (xx * yy - xy * xy);
  gain_y_ = weight_ * (xx * by_y - xy * by_x) / (xx * yy - xy * xy);
  first_step_ = -Vector2((gain_x_ * model.residual).sum(), (gain_y_ * model.residual).sum());
  misfit_ = (weight_ * model.residual.square()).sum();
  signal_ = model.signal.square().sum();
}

std::optional<SphereFit> RestingSphere::measure(const GreyImage& image, double noise) const {
  constexpr double linear_px = 0.2;      // The step is right to a few percent this far.
  constexpr double most_changed = 0.03;  // Of the sphere's own squares: a sixth of its contrast.
  const Cells change = patch_.read(image) - model_;
  const Vector2 step = Vector2((gain_x_ * change).sum(), (gain_y_ * change).sum()) - first_step_;
  const double added = (weight_ * change.square()).sum() - misfit_;
  SphereFit fit = fit_;
  fit.sphere.centre += step;
  fit.variance_px2 += std::max(added, 0.0) / change.size() * gain_x_.square().sum();
  const bool rests = step.squaredNorm() <
                         std::max(square(linear_px), 25 * square(noise) * gain_x_.square().sum()) &&
                     added < most_changed * signal_ + 2 * change.size() * square(noise);
  return rests ? std::optional(fit) : std::nullopt;
}

}  // namespace rigscope::camera
