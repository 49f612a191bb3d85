// The three forms in which data on vertices meet several ranks. An array of one form cannot be
// passed where another is expected, while kernels that do not care take the plain array.
#pragma once

#include <utility>

namespace stvf {

enum class Form { additive, consistent, canonical };

template <Form, class Data>
struct InForm : Data {
  using Data::Data;
  InForm() = default;
  explicit InForm(Data data) : Data(std::move(data)) {}
};

/// The copies of a shared vertex add up to its value, as in loads and products.
template <class Data>
using Additive = InForm<Form::additive, Data>;
/// All copies of a shared vertex are equal, as in solutions.
template <class Data>
using Consistent = InForm<Form::consistent, Data>;
/// On the group's first rank, in order of the vertex ids.
template <class Data>
using Canonical = InForm<Form::canonical, Data>;

}  // namespace stvf
