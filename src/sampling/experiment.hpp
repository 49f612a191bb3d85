// What the sampling loop needs to know of the things that a program measures.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <string>
#include <vector>

#include "ensemble/ensemble.hpp"
#include "statistics/tally.hpp"
#include "storage/columns.hpp"

namespace stvf {

/// The size of a field whose moments are collected.
struct FieldShape {
  int refinements = 0;    // The field lives on the run's mesh after so many refinements.
  std::size_t width = 1;  // It has so many numbers for each vertex.
};

/// The sizes of a Record.
struct RecordShape {
  std::size_t columns = 0;
  std::size_t series = 0;
  std::vector<FieldShape> fields;
  ColumnNames names;
};

/// Fills in a batch's record, whose rows start as unknown. It is called at the start and after
/// every tick (a time step of the noise), on all ranks of the group. All that it must remember goes
/// into the record, since that is what a checkpoint keeps.
using Observer = std::function<void(Record&)>;

/// One kind of sample: which paths are solved, and what is measured on them.
struct Experiment {
  EnsemblePlan plan;
  RecordShape shape;
  std::function<Observer(const Ensemble&)> make_observer;  // This is collective over the group.
  /// If this is set, it gets the ensemble at the start of the first sample, before anything is
  /// written, and may refuse the run.
  std::function<void(const Ensemble&)> check_start;
  std::string target_name;  // The progress line shows this name.
  Tally::Quantity target;
  std::string file_stem = "level0";  // The names of its checkpoint files start with this.
  std::string label;  // Messages name it by this, if the run has several experiments.
};

}  // namespace stvf
