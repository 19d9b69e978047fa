#pragma once

namespace ranksweep::internal
{
/// Suits the C library's allocator to the solver, which allocates and frees the same large arrays
/// again and again. It changes the whole process, so only the program calls it, once at its start.
void tune_heap();
} // namespace ranksweep::internal
