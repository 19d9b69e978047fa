#pragma once

#include <ranksweep/internal/data/part_formats.h>
#include <ranksweep/internal/formulas/expression.h>
#include <ranksweep/internal/libraries/library_formats.h>
#include <ranksweep/internal/problem/case.h>
#include <ranksweep/internal/problem/table.h>

namespace ranksweep::internal
{
/// A subsection Material, while it is read.
struct MaterialEntries {
  CrossSections typed;
  LibraryRequest request = {};
  double density_factor = 1.;
  std::string mixture = {};
};

/// A subsection Table, while it is read.
struct TableEntries {
  std::string path, name, axes;
  Interpolation interpolation = Interpolation::linear;
};

/// What a subsection Region says of its file.
struct PartEntries {
  std::string path, tags;
  double scale = 1.;
};

/// What the entries that were read so far mean for the later ones.
struct ReadingContext {
  /// Lets later entries name a material.
  void add(const SharedCrossSections &material);

  Case result;
  Constants constants;
  std::vector<std::string> warnings;
  NamedTables tables;
  MaterialEntries next_material;
  TableEntries next_table;
  PartEntries next_part;
  std::map<std::string, std::shared_ptr<const PartFile>> part_files; ///< By the path.
  std::vector<SharedCrossSections> materials;
  std::map<std::string, SharedCrossSections> materials_by_name; ///< By the folded name.
};

/// The text of one entry, and the ways to read it. Each throws an InputError for the entry.
class Value
{
public:
  Value(std::string entry, std::string text, ReadingContext &context);

  const std::string &verbatim() const { return written; }
  bool is_constant() const;

  /// Whether it is a word, perhaps with numbers after it, and so was not meant as an expression.
  bool is_phrase() const;

  /// Whether the value is this lower-case word, apart from letter case and spacing.
  bool is(const std::string &word) const;

  double number() const;
  int integer() const;
  int count() const; ///< An integer that is not negative.
  std::uint64_t seed() const;
  bool boolean() const;
  std::optional<double> number_or_automatic() const;
  std::vector<double> numbers() const;
  std::vector<int> integers() const;
  /// Matrices separated by |, whose rows are separated by semicolons.
  std::vector<std::vector<Spectrum>> matrices() const;

  /// The material that the value names, or those that a list names.
  SharedCrossSections material() const;
  std::vector<SharedCrossSections> materials() const;
  MaterialEntries &next_material() const { return context.next_material; }
  TableEntries &next_table() const { return context.next_table; }
  PartEntries &next_part() const { return context.next_part; }

  /// The position of the value among the names.
  int choice(const std::vector<std::string> &names) const;

  /// An expression in the coordinates and, if allowed, in time.
  Field field(bool may_use_time) const;

  /// An expression in time alone.
  Field function_of_time() const;

  /// The response of a tally, in x, y, z and E.
  Expression response() const;

  /// A spectrum, if the value is one expression that uses E. The field takes E for its time.
  std::optional<Field> function_of_energy() const;

  /// A law of matter, in x, y, z and T and, if it `is_opacity`, in t and E.
  ThermalLaw law(bool is_opacity) const;

  /// Adds the constants to the context.
  void define_constants() const;

  /// These check that the points are in the mesh.
  Position point() const;
  std::vector<Position> points() const;
  std::vector<Line> lines() const;

  /// A piece of the text, for the same entry.
  Value part(const std::string &piece) const { return {entry, piece, context}; }

  /// The parts between separators. A last separator may have nothing after it.
  std::vector<Value> parts(char separator) const;

  /// The entry's name begins the sentence.
  void warn(const std::string &predicate) const
  {
    context.warnings.push_back(entry + " " + predicate);
  }
  [[noreturn]] void fail(const std::string &reason) const;

  /// Reports that the value is none of the names, and suggests one that is spelt much alike.
  [[noreturn]] void fail_as_choice(const std::vector<std::string> &names) const;

private:
  void warn_of_unused_axes(const Expression &expression) const;

  std::string entry, written, plain;
  ReadingContext &context;
};
} // namespace ranksweep::internal
