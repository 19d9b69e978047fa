#pragma once

#include <ranksweep/internal/low_rank/patched_flux.h>
#include <ranksweep/internal/output/hdf5_file.h>

// A flux in patches as arrays of an HDF5 file; see docs/outputs.md. Everything is collective.
namespace ranksweep::internal
{
/// The trains as plain numbers, for angular_flux.h5.
void write_unpacked_trains(Hdf5Writer &file, const PatchedFlux &flux);

/// Two factors for each patch that give ψ of one group, which has this φ.
void write_patches_of_group(Hdf5Writer &file, const PatchedFlux &flux, int group,
                            const Vector &scalar_flux);

/// The trains as they are stored, in arrays whose names begin with `prefix`.
void write_packed_trains(Hdf5Writer &file, const std::string &prefix, const PatchedFlux &flux);

/// Each rank keeps the patches that hold any of its cells. Throws a SharedFailure if the arrays do
/// not fit together, or do not cover the mesh.
std::shared_ptr<PatchedFlux> read_packed_trains(Hdf5Reader &file, const std::string &prefix,
                                                const PhaseSpace &phase_space, int n_groups);
} // namespace ranksweep::internal
