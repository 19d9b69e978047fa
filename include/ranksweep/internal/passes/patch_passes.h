#pragma once

#include <ranksweep/internal/low_rank/patched_flux.h>
#include <ranksweep/internal/passes/transport_pass.h>

// The two sweeps of local low rank. Each takes all groups of a patch together, so the whole ψ never
// exists. The transports are those of all groups, and so are the angular sources, unless there are
// none; they are swept with the history. Everything is collective.
namespace ranksweep::internal
{
/// The source that the earlier time steps leave: a sum of their fluxes, with a weight for each
/// group. A steady problem has no terms.
struct PatchedHistory {
  struct Term {
    PatchedFlux *flux;
    Vector weights;
  };

  std::vector<Term> terms;       ///< The oldest comes last.
  std::vector<Vector> isotropic; ///< For each group, what it has beside the trains.
};

/// Sweeps the history alone. It does not depend on the iterate, so that serves all passes of a
/// solve. `tolerance` is that of the patches.
std::vector<SweptHistory> sweep_history(const std::vector<Transport *> &transports,
                                        const PatchLayout &layout, const PatchedHistory &history,
                                        const std::vector<AngularFlux> &angular_sources,
                                        double tolerance);

/// Sweeps the history with the transports' present right-hand sides, and compresses each patch as
/// it goes. If `frees_oldest`, that flux gives way to the new one patch by patch. Unless
/// `current` is null, that of all groups is added to it, a column an axis.
std::shared_ptr<PatchedFlux> sweep_into_patches(const std::vector<Transport *> &transports,
                                                const PatchLayout &layout, PatchedHistory history,
                                                const std::vector<AngularFlux> &angular_sources,
                                                const PatchAccuracy &accuracy, bool frees_oldest,
                                                Matrix *current);
} // namespace ranksweep::internal
