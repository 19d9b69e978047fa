#pragma once

#include <ranksweep/internal/problem/field.h>
#include <ranksweep/internal/problem/surface.h>
#include <ranksweep/problem/cross_sections.h>

namespace ranksweep::internal
{
/// A square of a lattice: its column and its row.
using Square = std::array<int, 2>;

/// The pin in a square, or null.
const Pin *pin_in(const PinLattice &lattice, const Square &square);

/// The squares that overlap a box by more than round-off.
std::vector<Square> squares_in(const PinLattice &lattice, int dim, const Box &box);

/// How many pins lie wholly outside a box, and are not the images of like pins in its mirrors.
int n_pins_outside(const PinLattice &lattice, int dim, const Box &box,
                   const std::array<Surface, 6> &surfaces = {});

/// The part of a box that lies in a square.
Box clipped(const PinLattice &lattice, int dim, const Square &square, Box box);

/// The condition that holds in all pins of one letter, inside one of their radii or, one beyond the
/// last, in their whole squares. It knows its outlines.
Field pin_condition(const PinLattice &lattice, int dim, const Pin &pin, int ring);

/// Throws an InputError if the map and the pins do not make a lattice.
void check(const PinLattice &lattice, int dim);
} // namespace ranksweep::internal
