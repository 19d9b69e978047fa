#pragma once

#include <ranksweep/internal/low_rank/patched_flux.h>
#include <ranksweep/internal/output/hdf5_file.h>

// A flux in patches as arrays of an HDF5 file; see docs/outputs.md. Everything is collective.
namespace ranksweep::internal
{
/// As plain numbers, for angular_flux.h5.
void write_unpacked_patches(Hdf5Writer &file, const PatchedFlux &flux);

/// As they are stored, in arrays whose names begin with `prefix`.
void write_packed_patches(Hdf5Writer &file, const std::string &prefix, const PatchedFlux &flux);

/// Each rank keeps the patches that hold any of its cells. Throws a SharedFailure if the arrays do
/// not fit together, or do not cover the mesh.
std::shared_ptr<PatchedFlux> read_packed_patches(Hdf5Reader &file, const std::string &prefix,
                                                 const PhaseSpace &phase_space);
} // namespace ranksweep::internal
