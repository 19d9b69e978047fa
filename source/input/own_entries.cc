#include <ranksweep/internal/input/own_entries.h>

#include <deal.II/base/parameter_handler.h>

#include <boost/property_tree/ptree.hpp>
#include <boost/property_tree/xml_parser.hpp>

#include <sstream>

namespace ranksweep::internal
{
namespace
{
using Tree = boost::property_tree::ptree;

/// A handler has no list of its entries to ask for, but its XML form is one.
Tree declarations(const dealii::ParameterHandler &handler)
{
  std::stringstream xml;
  handler.print_parameters(xml, dealii::ParameterHandler::XML);
  Tree tree;
  boost::property_tree::read_xml(xml, tree);
  return tree.get_child("ParameterHandler");
}

/// In an XML tag, deal.II writes a special character as _ and two hexadecimal digits.
std::string name_of_tag(const std::string &tag)
{
  std::string name;
  for (std::size_t i = 0; i < tag.size(); ++i)
    if (tag[i] == '_') {
      name += static_cast<char>(std::stoi(tag.substr(i + 1, 2), nullptr, 16));
      i += 2;
    } else {
      name += tag[i];
    }
  return name;
}

void declare_section(const Tree &section, const std::vector<std::string> &subsections,
                     Entries &entries)
{
  for (const auto &[tag, node] : section) {
    const OwnName own{subsections, name_of_tag(tag)};
    if (node.count("value") > 0 || node.count("alias") > 0) {
      entries.declare_own_entry(own);
    } else {
      entries.declare_own_subsection(own);
      std::vector<std::string> deeper = subsections;
      deeper.push_back(own.name);
      declare_section(node, deeper, entries);
    }
  }
}

/// The message of an error on one line, without deal.II's source location and stack trace.
std::string reason_of(const std::exception &error)
{
  std::stringstream message;
  if (const auto *from_deal_ii = dynamic_cast<const dealii::ExceptionBase *>(&error))
    from_deal_ii->print_info(message);
  else
    message << error.what();

  std::string line;
  for (std::string word; message >> word;)
    line += (line.empty() ? "" : " ") + word;
  return line;
}
} // namespace

void declare_own_entries(const dealii::ParameterHandler &handler, Entries &entries)
{
  declare_section(declarations(handler), {}, entries);
}

void set_own_entries(const Entries &entries, dealii::ParameterHandler &handler)
{
  for (const auto &[entry, value, origin] : entries.own_values()) {
    for (const std::string &subsection : entry.subsections)
      handler.enter_subsection(subsection);

    // The handler must leave the subsections also after an error.
    std::optional<std::string> refusal;
    try {
      handler.set(entry.name, value);
    } catch (const std::exception &error) {
      refusal = reason_of(error);
    }
    for (std::size_t depth = 0; depth < entry.subsections.size(); ++depth)
      handler.leave_subsection();

    if (refusal)
      fail_at(origin, Entries::path(entry.section(), entry.name), *refusal);
  }
}
} // namespace ranksweep::internal
