#include "config/site_options.hpp"

#include <cstdlib>
#include <string>
#include <system_error>
#include <utility>

#include "base/text.hpp"

namespace stvf {
namespace {

std::string variable(const char* name) {
  const char* value = std::getenv(name);
  return value != nullptr ? value : "";
}

/// Between -prefix_push and -prefix_pop, names get that prefix.
void append(std::vector<Assignment> source, std::vector<Assignment>& all) {
  std::vector<std::string> prefixes;
  for (Assignment& assignment : source) {
    if (assignment.name == "prefix_push") {
      prefixes.push_back(assignment.value);
    } else if (assignment.name == "prefix_pop" && !prefixes.empty()) {
      prefixes.pop_back();
    } else {
      assignment.name = join(prefixes, "") + assignment.name;
      all.push_back(std::move(assignment));
    }
  }
}

}  // namespace

std::vector<Assignment> site_assignments(bool skips_files) {
  std::vector<Assignment> from_variables;
  append(parse_option_text(variable("PETSC_OPTIONS"), "PETSC_OPTIONS"), from_variables);
  append(parse_yaml(variable("PETSC_OPTIONS_YAML"), "PETSC_OPTIONS_YAML"), from_variables);
  for (const Assignment& assignment : from_variables)
    skips_files |= assignment.name == "skip_petscrc";

  std::vector<Assignment> all;
  std::error_code absent;
  for (const Path& file :
       {Path(variable("HOME")) / ".petscrc", Path(".petscrc"), Path("petscrc")}) {
    if (!skips_files && is_regular_file(file, absent)) append(read_options_file(file, false), all);
  }
  all.insert(all.end(), from_variables.begin(), from_variables.end());
  return all;
}

}  // namespace stvf
