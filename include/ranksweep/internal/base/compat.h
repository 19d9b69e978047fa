#pragma once

#include <deal.II/base/data_out_base.h>

// What differs between the releases of deal.II.
namespace ranksweep::internal
{
#if DEAL_II_VERSION_GTE(9, 5, 0)
constexpr auto fastest_compression = dealii::DataOutBase::CompressionLevel::best_speed;
#else
constexpr auto fastest_compression = dealii::DataOutBase::VtkFlags::best_speed;
#endif
} // namespace ranksweep::internal
