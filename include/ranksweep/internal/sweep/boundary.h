#pragma once

#include <ranksweep/internal/base/aligned_buffer.h>
#include <ranksweep/internal/discretization/phase_space.h>
#include <ranksweep/internal/media/medium.h>

namespace ranksweep::internal
{
/// What each direction takes in and gives off at the faces of the box.
///
/// A surface maps exit traces to entry traces. A mirror or a Fresnel face hands a direction a share
/// of the exit trace of its image, so the octants are swept in *waves*, images first. A radius
/// orders them too, as inward directions turn into outward ones.
///
/// Where no such order exists, a face *lags*: the upper one of two opposite mirrors, a mirror round
/// a cylinder or a sphere, and every periodic or Lambertian one. What it sends in are then unknowns
/// of the outer iteration, scaled so that their norm compares with that of φ. They are a trace for
/// each *channel*: each direction that comes in, or on a Lambertian face all of them together.
class Boundary
{
public:
  explicit Boundary(const PhaseSpace &phase_space);

  /// The octants of one wave do not depend on each other.
  const std::vector<std::vector<int>> &waves() const { return octant_waves; }

  /// Null is no inflow. The sources must outlive the sweeps.
  void set_inflow(const Sources *sources);

  /// Whether the present sources send anything in through a face.
  bool has_inflow(const int face) const { return inflows[face]; }

  /// A trace times a factor. Null is none.
  struct Entry {
    const double *trace = nullptr;
    double factor = 1.;
  };

  /// All that a direction takes in on an axis: what the surface sends back, and what is given.
  std::array<Entry, 2> entries(int direction, int axis) const;

  bool returns(const int face) const { return !domain.surfaces[face].is_open(); }

  /// An octant's exit records, a column a direction. A record is linear in ψ. It holds, for each
  /// axis, the integral over this rank's part of the exit face; then the traces on lagging faces;
  /// and then those on other faces that return them.
  Matrix &exits(const int octant) { return records[octant]; }
  double *exit_record(int direction);

  /// Those last traces serve only within a pass, and would take much room with many groups. So the
  /// records begin without them, and must get that room before they are written.
  void make_room(int octant);
  void trim(int octant);
  void trim();

  /// In a cylinder or a sphere: the χ of Levels that an inward octant hands to its outward image,
  /// laid out as in RoundTask. It too needs its room first, and is null once that is trimmed.
  void make_turning_room(int octant);
  double *turning(const int octant) const { return turnings[octant / 2].data(); }

  /// Those of all octants. The records of two passes add up to those of their sum.
  const std::vector<Matrix> &all_exits() const { return records; }
  void add_exits(const std::vector<Matrix> &more);

  /// Where the trace of an axis begins in a record. Only for a face that returns it.
  Index trace_offset(const int octant, const int axis) const { return offsets[octant][axis]; }

  /// The exit records that the given fields would have.
  Matrix exits_of(int octant, const ConstMatrixRef &fields) const;

  /// The particles that leave the box for good through each face. Collective.
  std::array<double, 6> outflow() const;

  /// Changes the exit records so that outflow() gives this much more, in all directions alike.
  void add_outflow(const std::array<double, 6> &more);

  /// The particles that the sources send in through each face. Collective.
  std::array<double, 6> inflow(const Sources &sources) const;

  Index n_lagged() const { return lagged.size(); }
  void set_lagged(const Eigen::Ref<const Vector> &unknowns);

  /// The lagged unknowns that the exit records give. Collective.
  Vector reflected() const;

  /// Those that a flux with these moments gives. It may be φ alone. Collective.
  Vector lagged_of(const Eigen::Ref<const Vector> &moments) const;

  /// Those that its current -D ∇φ adds, for the D of each cell. It crosses periodic faces only.
  Vector lagged_of_current(const Eigen::Ref<const Vector> &scalar_flux,
                           const std::function<double(int)> &coefficient) const;

  /// Adds the surface source of the current that the given lagged unknowns carry in: to φ's source,
  /// and to as many higher moments as follow it.
  void add_lagged_current(const Eigen::Ref<const Vector> &unknowns,
                          Eigen::Ref<Vector> source) const;

  /// A channel of a lagging face, with the sums over its directions.
  struct Channel {
    int face, direction; ///< The first of them.
    Index first, size;   ///< Of its unknowns.
    double weight = 0., current = 0.;
  };
  const std::vector<Channel> &channels() const { return all_channels; }

  /// That by which a direction comes in on an axis.
  const Channel &channel(const int direction, const int axis) const
  {
    return all_channels[channel_numbers[direction][axis]];
  }

private:
  void lay_out_records();
  void lay_out_channels();

  /// The directions that come in through a face. Their images leave there, in the same order.
  std::vector<int> entering(int face) const;

  /// The unknowns for the exit traces `exits(face)`, with a column for each direction that leaves.
  Vector send_back(const std::function<Matrix(int)> &exits) const;

  /// Times the root of a channel's weight, these take its trace to its unknowns.
  Vector trace_scales(int face) const;

  /// How many whole fields a vector holds.
  Index n_fields(const Index size) const
  {
    return size / std::max<Index>(1, phase_space.space.n_dofs());
  }

  const PhaseSpace &phase_space;
  const Domain &domain;
  std::vector<std::vector<int>> octant_waves;
  std::array<bool, 6> inflows = {};
  std::array<const double *, 6> inflow_traces = {};
  std::vector<Matrix> records;
  std::vector<std::array<Index, 3>> offsets;
  std::vector<Index> trimmed_sizes, full_sizes; ///< Of the records of each octant.
  std::array<AlignedBuffer, 4> turnings;
  Vector lagged; ///< The traces, without the scales.
  std::vector<Channel> all_channels;
  std::vector<std::array<int, 3>> channel_numbers; ///< For each direction and axis.
};
} // namespace ranksweep::internal
