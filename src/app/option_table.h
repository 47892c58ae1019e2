#pragma once

// Every option of the programs, in one table. It gives -help and the manual's reference, and tells a wrong name from a
// right one.

#include <cstdint>
#include <string>

namespace hangfem {

/// What a run is about. hangfem-spectrum is `spectrum` together with an equation.
enum Topic : std::uint8_t { poisson = 1, elasticity = 2, cavity = 4, boussinesq = 8, spectrum = 16, fourier = 32 };

/// The part of -help that lists the options of a program.
std::string list_options(Topic program);

/// The manual's page of all options, in Markdown.
std::string option_reference();

/// Throws an InputError unless the program or PETSc may know this option, or it is a released one of another program.
/// The error names an option that is close to it, or the programs that have it. PETSc's are only known by their
/// beginnings.
void require_known_option(const std::string& name, Topic program);

/// The names of the programs that have an option, if this one has not.
std::string owners_of(const std::string& name, Topic program);

/// Such as "poisson".
std::string name_of(Topic program);

/// How a saved state keeps an option: as a part of the problem, which a resumed run must share, or just as its default.
enum class Saved : std::uint8_t { never, as_default, as_problem };
Saved saved_as(const std::string& name);

/// The value of -equation. Throws an InputError if an option states a problem of another one.
Topic equation_from_options();

}  // namespace hangfem
