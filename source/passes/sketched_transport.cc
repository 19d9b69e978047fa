#include <ranksweep/internal/base/tall.h>
#include <ranksweep/internal/passes/sketched_transport.h>

namespace ranksweep::internal
{
namespace
{
/// left · right with fewer terms, if the columns of `left` are nearly orthogonal.
Factors reduce_rank(const Matrix &left, const Matrix &right, const double tolerance)
{
  if (left.cols() == 0)
    return {left, right};
  const Vector lengths = left.colwise().norm().cwiseMax(std::numeric_limits<double>::min());
  const Factors factors = compress(lengths.asDiagonal() * right, tolerance);
  return {left * lengths.cwiseInverse().asDiagonal() * factors.left, factors.right};
}
} // namespace

SketchedTransport::SketchedTransport(Transport &transport, const Sketch &sketch)
  : transport(transport), phase_space(transport.phase_space), sketch(sketch),
    moments(sketch.apply(transport.source_moments()))
{
  if (const AngularFlux *flux = transport.history())
    history = sketch.apply(flux->is<WholeStore>() ? flux->as<WholeStore>().psi
                                                  : flux->as<FactorStore>().spatial);
  phase_space.communicator.sum_each(moments);
  phase_space.communicator.sum_each(history);
}

void SketchedTransport::add_entry(const int direction, const int axis, const double factor,
                                  double *result) const
{
  for (const auto &[trace, share] : transport.boundary.entries(direction, axis))
    if (trace)
      sketch.add_face_source(entry_face(phase_space.octant(direction), axis), factor * share, trace,
                             result);
}

Factors SketchedTransport::sources(const int octant, const double tolerance, const int owner) const
{
  const int count = phase_space.directions_per_octant(), first = octant * count;
  Factors result{moments, phase_space.harmonics.middleCols(first, count)};
  Matrix reflected;
  for (int axis = 0; axis < phase_space.dim; ++axis)
    if (const int face = entry_face(octant, axis); transport.boundary.returns(face)) {
      pad(reflected, sketch.n_rows(), count);
      for (int i = 0; i < count; ++i)
        add_entry(first + i, axis, phase_space.cosine(first + i, axis), reflected.col(i).data());
    } else if (transport.boundary.has_inflow(face)) {
      Factors inflow{Matrix::Zero(sketch.n_rows(), 1), Matrix(1, count)};
      add_entry(first, axis, 1., inflow.left.data());
      phase_space.communicator.sum_each(inflow.left);
      for (int i = 0; i < count; ++i)
        inflow.right(0, i) = phase_space.cosine(first + i, axis);
      result.add(inflow);
    }
  phase_space.communicator.sum_each(reflected);
  if (phase_space.communicator.rank() != owner)
    return {};

  if (phase_space.order > 0)
    result = compress(product(result.left, result.right),
                      tolerance); // An octant tells few harmonics apart.
  if (reflected.size() > 0)
    result.add(compress(reflected, tolerance));
  if (const AngularFlux *flux = transport.history())
    result.add(flux->is<WholeStore>()
                 ? compress(history.middleCols(first, count), tolerance)
                 : reduce_rank(history, flux->as<FactorStore>().angular.middleCols(first, count),
                               tolerance));
  return result;
}

Matrix SketchedTransport::sweep(std::vector<Ray> rays, double *scalar_flux)
{
  const Index dim = phase_space.dim;
  Matrix derivatives = Matrix::Zero(sketch.n_rows(), dim * length(rays));
  for (int i = 0; i < length(rays); ++i) {
    rays[i].sketch = derivatives.col(dim * i).data();
    // The kernel's derivatives subtract the inflow, which here belongs to the source.
    for (int axis = 0; axis < dim; ++axis)
      add_entry(rays[i].direction, axis, 1., derivatives.col(dim * i + axis).data());
  }
  transport.sweep(
    std::move(rays),
    SweepRequest::summing_into(scalar_flux).with_sketch(Sketched::derivatives, sketch));
  phase_space.communicator.sum_each(derivatives);
  return derivatives;
}
} // namespace ranksweep::internal
