#pragma once

#include <array>
#include <limits>
#include <memory>
#include <string>
#include <vector>

namespace ranksweep
{
namespace internal
{
struct LibraryRecord;
}

/// A number for each energy group. The first group is the fastest.
using Spectrum = std::vector<double>;

/// The multigroup data of one material, for a unit length. What is left empty is zero.
struct CrossSections {
  /// Neutrons that are born with one spectrum.
  struct Birth {
    Spectrum nu_fission; ///< How many a unit flux of each group makes.
    Spectrum chi;        ///< Their groups. The solver normalises it.
  };

  std::string name; ///< For messages.
  Spectrum total;   ///< σ_t. Its length is the number of groups.
  /// The Legendre moments of the scattering, as [l][from][to], without the factor 2l + 1.
  std::vector<std::vector<Spectrum>> scattering = {};
  /// One for most materials. Delayed neutrons, or a full matrix of production, need more.
  std::vector<Birth> births = {};
  Spectrum fission = {}; ///< σ_f, for the power. If it is empty, ν σ_f stands in for it.
  Spectrum speeds = {};  ///< For time-dependent problems. Zero is unknown.
  Spectrum edges = {};   ///< Of the groups, increasing, if known.
  /// Set by read_cross_sections(), so that a solve can warn of what is doubtful in the file.
  std::shared_ptr<const internal::LibraryRecord> library = nullptr;
};

/// Materials are shared by the places that hold them.
using SharedCrossSections = std::shared_ptr<const CrossSections>;

/// Concentric circles about the centre of a square of a lattice. In 1D they are slabs.
struct Pin {
  char letter = 'u';              ///< Its name in the map.
  std::vector<double> radii = {}; ///< Increasing, and at most half the pitch.
  /// One inside each radius, from the centre on. One more fills the rest of the square.
  std::vector<SharedCrossSections> materials = {};
};

/// A square lattice of pins along z. Their outlines are always resolved.
struct PinLattice {
  /// A letter for each square, from the lower corner on; a `.` is no pin. No rows is no lattice.
  std::vector<std::string> rows = {};
  std::vector<Pin> pins = {};        ///< What the letters stand for.
  double pitch = 1.;                 ///< The side of a square.
  std::array<double, 2> corner = {}; ///< The lowest x and y of the lattice.
  /// In 3D, where the pins begin and end.
  std::array<double, 2> heights = {-std::numeric_limits<double>::infinity(),
                                   std::numeric_limits<double>::infinity()};
};
} // namespace ranksweep
