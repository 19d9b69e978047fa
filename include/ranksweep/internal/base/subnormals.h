#pragma once

#ifdef __SSE2__
#include <xmmintrin.h>
#endif
namespace ranksweep::internal
{
/// While this lasts, the thread rounds subnormal results to zero. Deep in a shield the flux
/// underflows, and such numbers are slow.
class FlushSubnormals
{
#ifdef __SSE2__
public:
  FlushSubnormals()
  {
    _MM_SET_FLUSH_ZERO_MODE(_MM_FLUSH_ZERO_ON);
  }
  FlushSubnormals(const FlushSubnormals &) = delete;
  FlushSubnormals &operator=(const FlushSubnormals &) = delete;
  ~FlushSubnormals()
  {
    _MM_SET_FLUSH_ZERO_MODE(mode);
  }

private:
  const unsigned int mode = _MM_GET_FLUSH_ZERO_MODE();
#endif
};
} // namespace ranksweep::internal
