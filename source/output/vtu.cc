#include <ranksweep/output/vtu.h>

#include <ranksweep/internal/drivers/result.h>
#include <ranksweep/internal/output/frames.h>

namespace ranksweep
{
template <int dim>
std::string write_vtu(const Solution<dim> &solution, const std::string &stem)
{
  const internal::Result &result = solution.result();
  const internal::Frame frame{result.state, result.source, result.current};
  if (result.problem->communicator.size() == 1) {
    internal::write_piece(*result.problem, frame, stem + ".vtu");
    return stem + ".vtu";
  }
  internal::write_frame(*result.problem, frame, stem);
  return stem + ".pvtu";
}

template std::string write_vtu(const Solution<1> &, const std::string &);
template std::string write_vtu(const Solution<2> &, const std::string &);
template std::string write_vtu(const Solution<3> &, const std::string &);
} // namespace ranksweep
