#pragma once

#include <ranksweep/internal/discretization/phase_space.h>
#include <ranksweep/internal/media/medium.h>

namespace ranksweep::internal
{
/// What each direction takes in and gives off at the faces of the box.
///
/// A mirror hands a direction the exit trace of its image, so the octants are swept in waves,
/// images first. Between two opposite mirrors no such order exists. There the upper face *lags*:
/// its traces are unknowns of the outer iteration, scaled so that their norm compares with that of
/// φ.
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

  /// The trace that a direction takes in on an axis, or null for none.
  const double *entry(int direction, int axis) const;
  bool is_mirror(const int face) const { return phase_space.mirrors[face]; }
  bool lags(const int axis) const { return is_mirror(2 * axis) && is_mirror(2 * axis + 1); }

  /// An octant's exit records, a column a direction. A record is linear in ψ. It holds, for each
  /// axis, the integral over this rank's part of the exit face; then the traces on lagging faces;
  /// and then those on other mirrors.
  Matrix &exits(const int octant) { return records[octant]; }
  double *exit_record(int direction);

  /// Those last traces serve only within a pass, and would take much room with many groups. So the
  /// records begin without them, and must get that room before they are written.
  void make_room(int octant);
  void trim(int octant);
  void trim();

  /// Those of all octants. The records of two passes add up to those of their sum.
  const std::vector<Matrix> &all_exits() const { return records; }
  void add_exits(const std::vector<Matrix> &more);

  /// Where the trace of an axis begins in a record. Only for a mirror.
  Index trace_offset(const int octant, const int axis) const { return offsets[octant][axis]; }

  /// The exit records that the given fields would have.
  Matrix exits_of(int octant, const ConstMatrixRef &fields) const;

  /// The particles that leave through each open face. Collective.
  std::array<double, 6> outflow() const;

  /// Changes the exit records so that outflow() gives this much more, in all directions alike.
  void add_outflow(const std::array<double, 6> &more);

  /// The particles that the sources send in through each face. Collective.
  std::array<double, 6> inflow(const Sources &sources) const;

  Index n_lagged() const { return lagged.size(); }
  void set_lagged(const Eigen::Ref<const Vector> &unknowns);

  /// Where those of a direction begin, which leaves through the lagging face of an axis.
  Index lagged_offset(const int direction, const int axis) const
  {
    return first_lagged[direction][axis];
  }

  /// The lagged unknowns that the exit records give.
  Vector reflected() const;

  /// Adds the surface source of the current that the given lagged unknowns carry in: to φ's source,
  /// and to as many higher moments as follow it.
  void add_lagged_current(const Eigen::Ref<const Vector> &unknowns,
                          Eigen::Ref<Vector> source) const;

  /// The lagged unknowns of a flux with these moments. It may be φ alone.
  Vector lagged_of(const Eigen::Ref<const Vector> &moments) const;

private:
  /// Calls `use(direction, axis, first unknown, scales)` for each direction that leaves through a
  /// lagging face. Its unknowns are its exit trace times the scales.
  template <typename Use>
  void visit_lagged(const Use &use) const;

  /// How many whole fields a vector holds. It is only asked where the rank has lagged traces.
  int n_fields(const Index size) const
  {
    return static_cast<int>(size / phase_space.space.n_dofs());
  }

  /// What a unit isotropic flux carries one way across a unit area.
  double unit_current(int axis) const;

  const PhaseSpace &phase_space;
  std::vector<std::vector<int>> octant_waves;
  std::array<bool, 6> inflows = {};
  std::array<const double *, 6> inflow_traces = {};
  std::vector<Matrix> records;
  std::vector<std::array<Index, 3>> offsets;
  std::vector<Index> trimmed_sizes, full_sizes; ///< Of the records of each octant.
  Vector lagged;
  std::vector<std::array<Index, 3>> first_lagged; ///< For each direction and axis.
};
} // namespace ranksweep::internal
