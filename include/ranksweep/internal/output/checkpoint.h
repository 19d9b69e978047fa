#pragma once

#include <ranksweep/internal/output/fingerprint.h>
#include <ranksweep/internal/output/tables.h>

// checkpoint.h5, whose layout is in docs/outputs.md. Everything is collective.
namespace ranksweep::internal
{
/// Writes the checkpoints of one run, in the order of its steps.
class CheckpointWriter
{
public:
  explicit CheckpointWriter(const DiscreteProblem &problem);
  void write(const State &state, const Journal &journal, const Path &path);

private:
  const DiscreteProblem &problem;
  Fingerprinter fingerprints;
};

/// Throws an InputError that names the cause if the file is missing, damaged, or from another
/// problem. The patches of an older version are converted with the given truncation tolerance.
void read_checkpoint(const DiscreteProblem &problem, double tolerance, State &state,
                     Journal &journal, const Path &path);

/// Throws an InputError if the file exists and is not known to be that of a finished run.
void protect_checkpoint(const Communicator &communicator, const Path &path);
} // namespace ranksweep::internal
