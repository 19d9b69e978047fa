#pragma once

#include <algorithm>
#include <numeric>
#include <vector>

namespace ranksweep::internal
{
/// The size of a container, as the signed type that counts have here.
template <typename Container>
int length(const Container &container)
{
  return static_cast<int>(container.size());
}

constexpr int divide_up(const int a, const int b)
{
  return a / b + (a % b == 0 ? 0 : 1);
}

/// The `count` numbers from `first` on.
inline std::vector<int> sequence(const int first, const int count)
{
  std::vector<int> result(count);
  std::iota(result.begin(), result.end(), first);
  return result;
}

/// Up to `count` items from position `first` on.
template <typename Item>
std::vector<Item> slice(const std::vector<Item> &items, const int first, const int count)
{
  return {items.begin() + first, items.begin() + std::min(length(items), first + count)};
}

template <typename Item>
void append(std::vector<Item> &items, const std::vector<Item> &more)
{
  items.insert(items.end(), more.begin(), more.end());
}

/// The items that are not among `removed`, in their order.
inline std::vector<int> without(std::vector<int> items, std::vector<int> removed)
{
  std::sort(removed.begin(), removed.end());
  const auto is_removed = [&](int i) {
    return std::binary_search(removed.begin(), removed.end(), i);
  };
  items.erase(std::remove_if(items.begin(), items.end(), is_removed), items.end());
  return items;
}
} // namespace ranksweep::internal
