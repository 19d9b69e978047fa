#pragma once

#include <string>

namespace ranksweep::internal
{
/// The release, such as "1.0.0".
std::string version();
} // namespace ranksweep::internal
