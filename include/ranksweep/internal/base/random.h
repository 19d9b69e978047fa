#pragma once

#include <algorithm>
#include <cstdint>
#include <random>
#include <vector>

namespace ranksweep::internal
{
/// A well-mixed hash of two numbers, with the constants of the SplitMix64 generator.
constexpr std::uint64_t mix(const std::uint64_t seed, const std::uint64_t value)
{
  std::uint64_t z = seed + (value + 1) * 0x9e3779b97f4a7c15;
  z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9;
  z = (z ^ (z >> 27)) * 0x94d049bb133111eb;
  return z ^ (z >> 31);
}

/// Up to `count` of the items, in random order. Unlike std::sample, every library draws the same.
inline std::vector<int> draw(std::vector<int> items, std::size_t count, std::mt19937_64 &random)
{
  count = std::min(count, items.size());
  for (std::size_t i = 0; i < count; ++i)
    std::swap(items[i], items[i + random() % (items.size() - i)]);
  items.resize(count);
  return items;
}
} // namespace ranksweep::internal
