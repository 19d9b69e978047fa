#pragma once

#include <ranksweep/internal/base/communicator.h>

namespace ranksweep::internal
{
/// The cores that each rank can use without competing with the other ranks of its node.
int cores_per_rank(const Communicator &communicator);

/// The bytes that each rank can count on: the smallest share of a node, within any cgroup limit
/// and any limit on the address space.
double memory_per_rank(const Communicator &communicator);

/// The largest resident size that this process has had, in bytes.
double peak_memory();
} // namespace ranksweep::internal
