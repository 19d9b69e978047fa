#pragma once

#include <ranksweep/internal/discretization/point_table.h>
#include <ranksweep/internal/output/frames.h>

#include <deque>

namespace ranksweep::internal
{
/// The named arrays of a frame.
class FrameArrays
{
public:
  /// The arguments must outlive this.
  FrameArrays(const DiscreteProblem &problem, const Frame &frame);

  /// Writes the values of an array at the points of a cell.
  void evaluate(const int array, const int cell, Vector &values) const
  {
    evaluators[array](cell, values);
  }

  std::vector<std::string> names;
  std::optional<int> first_of_current; ///< Its components are the last arrays.

private:
  using Evaluator = std::function<void(int, Vector &)>;

  void add(const std::string &name, Evaluator evaluator);
  void add_field(const std::string &name, const Vector &field);
  void add_cell_values(const std::string &name, Vector values);
  void add_cross_section(const std::string &name, const CrossSection &sigma);
  void add_mean_cross_sections(const State &state);
  void add_importance(const Importance &importance);
  void add_temperatures(const State &state);

  const DiscreteProblem &problem;
  const PointTables tables;
  std::vector<Evaluator> evaluators;
  std::deque<Vector> derived_fields;
  std::optional<CrossSection> unscaled_scattering;
};
} // namespace ranksweep::internal
