#pragma once

#include <gtest/gtest.h>
#include <hwy/targets.h>

namespace ranksweep::internal
{
/// Runs a test with the kernels of each instruction set that this processor has.
template <typename Test>
void for_each_instruction_set(const Test &test)
{
  for (const auto target : hwy::SupportedAndGeneratedTargets()) {
    SCOPED_TRACE(hwy::TargetName(target));
    hwy::SetSupportedTargetsForTest(target | HWY_STATIC_TARGET);
    test();
  }
  hwy::SetSupportedTargetsForTest(0);
}
} // namespace ranksweep::internal
