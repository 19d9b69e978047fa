#pragma once

#include <ranksweep/internal/sweep/ray_group.h>

#include <utility>

namespace ranksweep::internal
{
/// Solves (Ω·∇ + σ_t) ψ = b exactly for any set of directions, across threads and ranks.
class Sweeper
{
public:
  /// Collective. Both arguments must outlive the sweeper.
  Sweeper(const PhaseSpace &phase_space, const CellTable &table);

  /// Reads the inflow of each ray from the boundary, and writes its exit record there. No ray may
  /// take its inflow from another in the same call. Collective, with the same rays on all ranks.
  void sweep(const std::vector<Ray> &rays, const SweepRequest &request, Boundary &boundary);

  /// The one-direction sweeps made since the last call.
  long take_sweep_count() { return std::exchange(sweep_count, 0); }

  /// Counts sweeps that were made in another way.
  void add_to_count(const long n_sweeps) { sweep_count += n_sweeps; }

private:
  struct Transit;

  std::vector<Transit> make_transits(const std::vector<Ray> &rays,
                                     const SweepRequest &request) const;
  void make_step(std::vector<Transit> &transits, int step, const SweepRequest &request,
                 Boundary &boundary);
  void make_stage(Transit &transit, int stage, const SweepRequest &request, SweepScratch &scratch,
                  Boundary &boundary);

  /// These take a buffer for the traces and give it back, unless that has been done.
  void start(RayGroup &group, const Boundary &boundary);
  void release(RayGroup &group);

  const PhaseSpace &phase_space;
  const CellTable &table;
  const std::vector<std::vector<Stage>> &stages; ///< For each octant.
  const int n_stages;
  int common_lanes;
  int common_threads;

  long sweep_count = 0;

  SweepRoom &room;
};
} // namespace ranksweep::internal
