#pragma once

// Include this before Highway. The kernels keep vectors in arrays, which rules out the targets
// whose vectors have no fixed size. The 128-bit x86 targets would only lengthen the build.
#define HWY_DISABLED_TARGETS                                                                       \
  (HWY_SSSE3 | HWY_SSE4 | HWY_AVX3_DL | HWY_SVE | HWY_SVE2 | HWY_SVE_256 | HWY_SVE2_128 | HWY_RVV)
