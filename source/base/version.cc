#include <ranksweep/internal/base/version.h>

namespace ranksweep::internal
{
std::string version()
{
  return RANKSWEEP_VERSION;
}
} // namespace ranksweep::internal
