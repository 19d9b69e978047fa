#pragma once

#include <ranksweep/internal/media/discrete_problem.h>

namespace ranksweep::internal
{
/// A few numbers that change with one part of a problem, but not with the number of ranks or with
/// the way that an expression is written.
struct Fingerprint {
  std::string name;    ///< In a checkpoint.
  std::string entry;   ///< That a message points to.
  std::string subject; ///< For that message.
  Vector values;

  /// Equal up to round-off.
  bool matches(const Vector &other) const;
};

/// Takes the fingerprints of a run as it proceeds. Collective.
class Fingerprinter
{
public:
  Fingerprinter(const DiscreteProblem &problem, double step_size);

  /// Of all that the first `n_steps` steps depend on. `n_steps` may not fall from call to call.
  std::vector<Fingerprint> up_to(int n_steps);

private:
  void add_step();

  const DiscreteProblem &problem;
  const double step_size;
  int n_steps_added = 0;

  /// Two sums of the source, and two of the inflow.
  Vector of_step = Vector::Zero(4), of_all_steps = Vector::Zero(4);
};

/// For each table in use and each part from a file: the entry that names the file, and a checksum
/// of the numbers that came from it. So the file may move, or be saved in another way.
std::vector<std::pair<std::string, std::uint32_t>> data_checksums(const Model &model);

/// Whether a problem has more than one group of isotropic scattering with no beams, in equal steps.
/// Then it has one more fingerprint.
bool has_extended_physics(const Model &model);
constexpr const char *extended_fingerprint = "physics";
} // namespace ranksweep::internal
