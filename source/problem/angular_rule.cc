#include <ranksweep/internal/problem/angular_rule.h>

#include <ranksweep/internal/base/gauss_rule.h>
#include <ranksweep/internal/base/lists.h>
#include <ranksweep/internal/base/text.h>

#include <set>

namespace ranksweep::internal
{
namespace
{
/// A length or a sum in a list may be off by this share, as in a table of three digits.
constexpr double allowed_rounding = 2e-3;

double total_weight(const std::vector<Direction> &directions)
{
  double sum = 0.;
  for (const Direction &direction : directions)
    sum += direction.weight;
  return sum;
}

/// The Gauss rule for sin θ dθ, in the variable in which ψ is smooth. In a slab that is cos θ. In
/// 2D it is sin θ, by which alone ψ depends on θ (Abu-Shumays). In 3D ψ depends on both, so it is
/// θ.
GaussRule polar_gauss(const Piece &piece, const int n, const int dim)
{
  // The first two are taken from 1, which keeps their digits in a narrow piece.
  const auto from_one = [](const double angle) { return 2. * std::pow(std::sin(angle / 2.), 2); };
  const auto angle_of = [](const double value) { return 2. * std::asin(std::sqrt(value / 2.)); };
  if (dim == 1) {
    const double first = from_one(piece.lower[0]), range = from_one(piece.upper[0]) - first;
    GaussRule rule = gauss_rule(n);
    for (int i = 0; i < n; ++i) {
      rule.points[i] = angle_of(first + range * rule.points[i]);
      rule.weights[i] *= range;
    }
    return rule;
  }

  constexpr int spare_points = 12; // They take the rule's moments to round-off.
  GaussRule measure = gauss_rule(2 * n + spare_points);
  for (int i = 0; i < length(measure.points); ++i) {
    const double polar = piece.lower[0] + piece.width(0) * measure.points[i];
    measure.points[i] = dim == 2 ? from_one(M_PI_2 - polar) : polar;
    measure.weights[i] *= piece.width(0) * std::sin(polar);
  }
  GaussRule rule = gauss_rule_of(measure, n);
  for (double &point : rule.points)
    point = dim == 2 ? M_PI_2 - angle_of(point) : point;
  return rule;
}

/// The ranges of the polar cosine in a double Gauss rule. ψ jumps at 0, and also at the critical
/// angle of a Fresnel face across the polar axis. A range needs two levels for the diffusion limit.
std::vector<double> polar_edges(const Discretization &rule, const Domain &domain)
{
  std::set<double> edges = {0., 1.};
  for (int face = 2 * domain.dim - 2; domain.has_polar_faces() && face < 2 * domain.dim; ++face)
    edges.insert(domain.surfaces[face].critical_cosine());
  if (rule.polar_rule == PolarRule::gauss || rule.n_polar_angles / 4 < length(edges) - 1)
    return {0., 1.};
  return {edges.begin(), edges.end()};
}

/// The positive cosines, in rising order.
GaussRule polar_levels(const Discretization &rule, const Domain &domain)
{
  const int n_levels = rule.n_polar_angles / 2;
  GaussRule levels;
  const auto add = [&](const int count, const double lower, const double upper) {
    const GaussRule gauss = gauss_rule(count);
    for (int i = lower < 0. ? n_levels : 0; i < count; ++i) {
      levels.points.push_back(lower + (upper - lower) * gauss.points[i]);
      levels.weights.push_back((upper - lower) * gauss.weights[i]);
    }
  };
  const std::vector<double> edges = polar_edges(rule, domain);
  if (rule.polar_rule == PolarRule::gauss)
    add(2 * n_levels, -1., 1.);
  else
    for (int range = 0, n_ranges = length(edges) - 1; range < n_ranges; ++range)
      add((n_levels + range) / n_ranges, edges[range], edges[range + 1]);
  return levels;
}

std::vector<Direction> product_directions(const Discretization &rule, const GaussRule &polar,
                                          const int dim)
{
  const int n_azimuths = rule.n_azimuthal_angles / 4;
  std::vector<Direction> result;
  for (int p = 0; p < length(polar.points); ++p) {
    const double cosine = polar.points[p], sine = std::sqrt(1. - cosine * cosine),
                 weight = polar.weights[p];
    if (dim == 1)
      result.push_back({{cosine, sine, 0.}, weight});
    for (int a = 0; dim > 1 && a < n_azimuths; ++a) {
      const double azimuth = (2 * a + 1) * M_PI / rule.n_azimuthal_angles;
      result.push_back(
        {{sine * std::cos(azimuth), sine * std::sin(azimuth), cosine}, weight / n_azimuths});
    }
  }
  return result;
}

/// Level by level, and within each by rising azimuth.
std::vector<Direction> regular_directions(const Discretization &rule, const Domain &domain)
{
  // In a cylinder, ψ depends on the polar angle as it does in a box with one more axis.
  const int dim = domain.dim + (domain.geometry == Geometry::cylindrical ? 1 : 0);
  if (rule.angular_rule == AngularRule::product)
    return product_directions(rule, polar_levels(rule, domain), dim);
  std::vector<Direction> directions =
    gauss_directions({}, {rule.n_polar_angles / 2, rule.n_azimuthal_angles / 4}, dim);
  if (rule.n_polar_angles == 2) // A single level meets the diffusion limit only here.
    for (Direction &direction : directions)
      direction.omega =
        unit_vector({std::acos(1. / std::sqrt(3.)), angles_of(direction.omega, dim)[1]}, dim);
  return directions;
}

bool is_unfolded(const Discretization &rule, const Domain &domain)
{
  return domain.dim == 2 && !domain.is_round() && !rule.fold_mirror_directions;
}

/// The directions below the plane of a 2D problem come first, and the levels rise.
std::vector<Direction> unfolded(const std::vector<Direction> &upper)
{
  std::vector<Direction> both = upper;
  for (Direction &direction : both)
    direction.omega[2] = -direction.omega[2];
  std::stable_sort(both.begin(), both.end(),
                   [](const Direction &a, const Direction &b) { return a.omega[2] < b.omega[2]; });
  append(both, upper);
  for (Direction &direction : both)
    direction.weight /= 2.;
  return both;
}

std::vector<Direction> normalized(std::vector<Direction> directions)
{
  const double sum = total_weight(directions);
  for (auto &[omega, weight] : directions) {
    const double size = std::hypot(omega[0], omega[1], omega[2]);
    for (double &cosine : omega)
      cosine /= size;
    weight /= sum;
  }
  return directions;
}

/// The mirror images cancel all harmonics but those with an even l and cos mφ for an even m. Each
/// of those has the mean 0, and counts as integrated if the rule finds it below 1% of its size.
int measured_order(const std::vector<Direction> &directions, const int dim, int order)
{
  constexpr double allowed_mean = 0.01;
  Vector cosines(length(directions)), azimuths(cosines.size()), weights(cosines.size());
  for (int j = 0; j < length(directions); ++j) {
    cosines[j] = directions[j].omega[dim == 1 ? 0 : 2];
    azimuths[j] = angles_of(directions[j].omega, dim)[1];
    weights[j] = directions[j].weight;
  }
  for (int m = 0; m <= (dim == 1 ? 0 : 2 * order); m += 2) {
    const Vector means = associated_legendre(m, 2 * order, cosines).transpose() *
                         weights.cwiseProduct((m * azimuths).array().cos().matrix());
    for (int l = 2; l <= 2 * order; l += 2)
      if ((m == 0 ? 1. : M_SQRT2) * std::abs(means[l]) > allowed_mean)
        order = l / 2 - 1;
  }
  return order;
}
} // namespace

Piece Piece::part(const int angle, const int i, const int n) const
{
  Piece result = *this;
  result.lower[angle] = lower[angle] + width(angle) * i / n;
  result.upper[angle] = lower[angle] + width(angle) * (i + 1) / n;
  return result;
}

bool Piece::overlaps(const Piece &other) const
{
  return lower[0] < other.upper[0] && other.lower[0] < upper[0] && lower[1] < other.upper[1] &&
         other.lower[1] < upper[1];
}

ByAngle<double> Piece::share_of(const Discretization &rule, const int dim) const
{
  return {width(0) / M_PI * rule.n_polar_angles,
          dim == 1 ? 1. : width(1) / (2. * M_PI) * rule.n_azimuthal_angles};
}

std::array<double, 3> unit_vector(const ByAngle<double> &angles, const int dim)
{
  const double cosine = std::cos(angles[0]), sine = std::sin(angles[0]);
  if (dim == 1)
    return {cosine, sine, 0.};
  return {sine * std::cos(angles[1]), sine * std::sin(angles[1]), cosine};
}

ByAngle<double> angles_of(const std::array<double, 3> &omega, const int dim)
{
  const double x = std::abs(omega[0]), y = std::abs(omega[1]), z = std::abs(omega[2]);
  if (dim == 1)
    return {std::atan2(std::hypot(y, z), x), 0.};
  return {std::atan2(std::hypot(x, y), z), std::atan2(y, x)};
}

std::vector<Direction> gauss_directions(const Piece &piece, const ByAngle<int> &counts,
                                        const int dim)
{
  const GaussRule polar = polar_gauss(piece, counts[0], dim),
                  azimuths = gauss_rule(dim == 1 ? 1 : counts[1]);
  std::vector<Direction> result;
  for (int p = 0; p < counts[0]; ++p)
    for (int a = 0; a < length(azimuths.points); ++a)
      result.push_back(
        {unit_vector({polar.points[p], piece.lower[1] + piece.width(1) * azimuths.points[a]}, dim),
         polar.weights[p] * azimuths.weights[a] * piece.width(1) / M_PI_2});
  return result;
}

std::vector<Direction> first_octant(const Discretization &rule, const Domain &domain)
{
  if (is_listed(rule))
    return normalized(rule.directions);
  std::vector<Direction> about_pole = regular_directions(rule, domain);
  if (domain.geometry == Geometry::spherical)
    std::sort(about_pole.begin(), about_pole.end(),
              [](const Direction &a, const Direction &b) { return a.omega[0] < b.omega[0]; });
  if (domain.geometry != Geometry::cylindrical)
    return about_pole;

  const int n_azimuths = rule.n_azimuthal_angles / 4;
  std::vector<Direction> directions;
  for (int a = n_azimuths - 1; a >= 0; --a)
    for (int j = a; j < length(about_pole); j += n_azimuths) {
      const auto [x, y, z] = about_pole[j].omega;
      directions.push_back({{x, z, y}, about_pole[j].weight});
    }
  return directions;
}

std::vector<Direction> all_directions(const Discretization &rule, const Domain &domain)
{
  const std::vector<Direction> forward = first_octant(rule, domain);
  return with_images(is_unfolded(rule, domain) ? unfolded(forward) : forward, domain.dim);
}

std::vector<Direction> with_images(const std::vector<Direction> &forward, const int dim)
{
  std::vector<Direction> result;
  for (int octant = 0; octant < 1 << dim; ++octant)
    for (Direction direction : forward) {
      for (int d = 0; d < dim; ++d)
        if (octant >> d & 1)
          direction.omega[d] = -direction.omega[d];
      direction.weight /= 1 << dim;
      result.push_back(direction);
    }
  return result;
}

Discretization with_directions(Discretization rule, std::vector<Direction> directions)
{
  if (rule.angular_rule != AngularRule::adaptive)
    rule.angular_rule = AngularRule::file;
  rule.directions = std::move(directions);
  return rule;
}

Discretization regular(Discretization rule, const int dim)
{
  if (is_listed(rule)) {
    const double count = length(rule.directions);
    const int n = static_cast<int>(
      std::clamp(std::ceil(dim == 1 ? count : std::sqrt(count)), 2., max_angles / 4.));
    rule.n_polar_angles = 2 * n;
    rule.n_azimuthal_angles = 4 * n;
  }
  if (rule.angular_rule != AngularRule::product)
    rule.angular_rule = AngularRule::quadruple_range;
  rule.directions.clear();
  return rule;
}

double count_nominal_directions(const Discretization &rule, const Domain &domain)
{
  if (is_listed(rule))
    return (domain.has_azimuths() ? 8. : 2.) * length(rule.directions);
  return (domain.has_azimuths() ? rule.n_azimuthal_angles : 1.) * rule.n_polar_angles;
}

double count_directions(const Discretization &rule, const Domain &domain)
{
  const bool is_folded = domain.has_azimuths() && !is_unfolded(rule, domain);
  return std::ldexp(count_nominal_directions(rule, domain), is_folded ? domain.dim - 3 : 0);
}

int integrable_order(const Discretization &rule, const Domain &domain, const int enough)
{
  const int n_ranges =
              rule.angular_rule == AngularRule::product ? length(polar_edges(rule, domain)) - 1 : 1,
            by_levels = rule.n_polar_angles / 2 / n_ranges * 2 - 1;
  if (!domain.has_azimuths() && !is_listed(rule))
    return std::min(enough, by_levels);
  if (rule.angular_rule == AngularRule::product)
    return std::min({enough, by_levels, rule.n_azimuthal_angles / 2 - 1});
  // No rule tells more harmonics apart than it has directions.
  const double count = count_nominal_directions(rule, domain);
  const int most =
    std::min(enough, static_cast<int>(domain.has_azimuths() ? std::sqrt(count) : count));
  return most == 0
           ? 0
           : measured_order(first_octant(rule, domain), domain.has_azimuths() ? 3 : 1, most);
}

Matrix associated_legendre(const int m, const int order, const Vector &cosines)
{
  Matrix values = Matrix::Zero(cosines.size(), order + 1);
  if (m > order)
    return values;
  double first = 1.;
  for (int l = 1; l <= m; ++l)
    first *= std::sqrt((2. * l + 1.) / (2. * l));
  values.col(m) = first * (1. - cosines.array().square()).max(0.).pow(m / 2.);
  const auto step = [m](const double l) { return std::sqrt((l * l - m * m) / (4. * l * l - 1.)); };
  for (int l = m + 1; l <= order; ++l) {
    values.col(l) = cosines.cwiseProduct(values.col(l - 1));
    if (l > m + 1)
      values.col(l) -= step(l - 1) * values.col(l - 2);
    values.col(l) /= step(l);
  }
  return values;
}

std::optional<std::string> fault_of(const Direction &direction, const int dim)
{
  const auto &[omega, weight] = direction;
  if (const double size = std::hypot(omega[0], omega[1], omega[2]);
      !(std::abs(size - 1.) <= allowed_rounding))
    return text("is no unit vector: its length is ", size, ". Give the three cosines first.");
  for (int d = 0; d < 3; ++d)
    if (omega[d] < 0. || (omega[d] == 0. && d < dim))
      return text("is not inside the first octant, as its ", "xyz"[d], " cosine is ", omega[d],
                  ". List only positive cosines; their mirror images are added.");
  if (!(weight > 0. && std::isfinite(weight)))
    return text("has the weight ", weight, ". Give a positive one.");
  return std::nullopt;
}

std::optional<std::string> fault_of_weights(const std::vector<Direction> &directions, const int dim)
{
  const double sum = total_weight(directions);
  for (const double usual : {1., 1. / 8., 1. / (1 << dim), M_PI_2})
    if (std::abs(sum - usual) <= allowed_rounding * usual)
      return std::nullopt;
  return text("the weights of the ", counted(length(directions), "direction"), " add up to ", sum,
              ". They must add up to 1 over the first octant, or to its share 1/8, or to its solid "
              "angle pi/2. Check that none is missing.");
}
} // namespace ranksweep::internal
