#include "formats/archive.hpp"

#include <fcntl.h>
#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <cerrno>
#include <cstdint>
#include <cstring>
#include <functional>
#include <iterator>
#include <span>
#include <string>
#include <string_view>
#include <system_error>
#include <utility>
#include <vector>

#include "base/text.hpp"
#include "formats/hdf5.hpp"

namespace stvf {
namespace {

static_assert(std::endian::native == std::endian::little, "the bulk is little-endian");

constexpr int format = 2;
constexpr std::int64_t header_bytes = 512;
constexpr std::string_view opening = "stvf checkpoint format ";

std::string header_for(std::int64_t version, const std::string& digest, std::int64_t hdf5_bytes) {
  std::string header = fmt::format("{}{} xxh3 {}{}\n", opening, version, digest,
                                   version > 1 ? fmt::format(" hdf5 {}", hdf5_bytes) : "");
  header.resize(header_bytes);
  return header;
}

/// Checks the header and the digest, and returns the extent of the HDF5 file.
Extent checked_content(const Extent& extent) {
  if (extent.size < header_bytes) refuse("it is damaged: it is cut short");
  std::string header(header_bytes, '\0');
  extent.read(header);
  std::vector<std::string> words = split(header.substr(0, header.find('\n')), ' ');
  words.resize(8);
  const std::int64_t version =
      header.starts_with(opening) ? parse_integer(words[3]).value_or(0) : 0;
  if (version > format) {
    refuse("it has format {}: it is from a later release of stvf, or damaged", version);
  }

  const Extent content = extent.part(header_bytes, extent.size - header_bytes);
  const std::int64_t hdf5_bytes = version > 1 ? parse_integer(words[7]).value_or(-1) : content.size;
  RunningDigest digest;
  content.read_all([&](std::string_view block) { digest.add(block); });
  if (version > 1) digest.add(words[7]);
  if (version < 1 || header != header_for(version, digest.result(), hdf5_bytes)) {
    refuse("it is damaged: its checksum does not match");
  }
  return content.part(0, hdf5_bytes);
}

hid_t type_of(const std::vector<double>& /*array*/) { return H5T_NATIVE_DOUBLE; }
hid_t type_of(const std::vector<std::int64_t>& /*array*/) { return H5T_NATIVE_INT64; }
hid_t type_of(const std::string& /*array*/) { return H5T_NATIVE_UCHAR; }

Archive::Entry read_entry(hid_t set) {
  const Hdf5Id type(H5Dget_type(set));
  Archive::Entry entry;
  if (H5Tget_class(type) == H5T_INTEGER) entry = std::vector<std::int64_t>();
  if (H5Tget_size(type) == 1) entry = std::string();
  std::visit(
      [&](auto& array) {
        array.resize(hdf5_checked(H5Sget_simple_extent_npoints(Hdf5Id(H5Dget_space(set)))));
        if (!array.empty()) {
          hdf5_checked(H5Dread(set, type_of(array), H5S_ALL, H5S_ALL, H5P_DEFAULT, array.data()));
        }
      },
      entry);
  return entry;
}

}  // namespace

Extent Extent::whole(const Path& file) {
  std::error_code error;
  const auto size = file_size(file, error);
  if (error) refuse("cannot read it: {}", error.message());
  return {file, 0, std::int64_t(size), nullptr};
}

void Extent::read(std::span<char> bytes) const {
  STVF_ASSERT(std::ssize(bytes) <= size);
  const Descriptor opened(pinned ? -1 : open(file.c_str(), O_RDONLY | O_CLOEXEC));
  if (!pinned && !opened.is_open()) {
    refuse("cannot read {}: {}", file.string(), std::strerror(errno));
  }
  read_at(pinned ? *pinned : opened, file, offset, bytes);
}

void Extent::read_all(const std::function<void(std::string_view)>& visit) const {
  std::string block;
  for (std::int64_t at = 0; at < size; at += std::ssize(block)) {
    block.resize(std::min<std::int64_t>(size - at, 1 << 20));
    part(at, size - at).read(block);
    visit(block);
  }
}

Archive::Archive(const Extent& extent) {
  const Extent hdf5 = checked_content(extent);
  bulk_ = extent.part(header_bytes + hdf5.size, extent.size - header_bytes - hdf5.size);
  std::string bytes(hdf5.size, '\0');
  hdf5.read(bytes);
  const Hdf5Id image(open_hdf5_image(std::exchange(bytes, {})));
  std::vector<std::string> names;
  const auto note_name = [](hid_t, const char* name, const H5L_info_t*, void* list) {
    static_cast<std::vector<std::string>*>(list)->emplace_back(name);
    return herr_t{0};
  };
  hdf5_checked(H5Literate(image, H5_INDEX_NAME, H5_ITER_NATIVE, nullptr, note_name, &names));
  for (const std::string& name : names) {
    const Hdf5Id set(H5Dopen(image, name.c_str(), H5P_DEFAULT));
    entries_[name] = read_entry(set);
    const auto stored = std::int64_t(H5Dget_storage_size(set));
    extents_[name] = hdf5.part(stored > 0 ? std::int64_t(H5Dget_offset(set)) : 0, stored);
  }
}

std::string Archive::hdf5_bytes() const {
  return hdf5_file_of([&](hid_t file) {
    for (const auto& named : entries_) {
      std::visit(
          [&](const auto& array) {
            write_hdf5_array(file, named.first, type_of(array), {array.size()}, array.data());
          },
          named.second);
    }
    for (const auto& [name, values] : views_) {
      write_hdf5_array(file, name, H5T_NATIVE_DOUBLE, {values.size()}, values.data());
    }
  });
}

Extent Archive::extent_of(const std::string& name) {
  if (extents_.contains(name)) return extents_.at(name);
  const auto& place = std::get<std::vector<std::int64_t>>(entry(name + "_in_bulk"));
  constexpr std::int64_t bytes = sizeof(double);
  STVF_ASSERT((place.at(0) + place.at(1)) * bytes <= bulk_.size);
  return bulk_.part(place[0] * bytes, place[1] * bytes);
}

Archive::Entry& Archive::entry(const std::string& name) {
  const auto found = entries_.find(name);
  if (found == entries_.end()) refuse("it is damaged: it has no entry {}", name);
  return found->second;
}

ArchiveWriter::ArchiveWriter(const Archive& archive, const Descriptor& file, Path name,
                             std::int64_t offset)
    : file_(file), name_(std::move(name)), start_(offset), end_(offset + header_bytes) {
  const std::string bytes = archive.hdf5_bytes();
  hdf5_bytes_ = bytes.size();
  append(bytes);
}

void ArchiveWriter::append(std::string_view bytes) {
  write_at(file_, name_, end_, bytes);
  digest_.add(bytes);
  end_ += std::ssize(bytes);
}

void ArchiveWriter::append_to_bulk(std::span<const double> values) {
  append({reinterpret_cast<const char*>(values.data()), values.size_bytes()});
}

std::int64_t ArchiveWriter::start_of_bulk() const {
  return start_ + header_bytes + std::int64_t(hdf5_bytes_);
}

std::int64_t ArchiveWriter::finish() {
  digest_.add(std::to_string(hdf5_bytes_));
  write_at(file_, name_, start_, header_for(format, digest_.result(), std::int64_t(hdf5_bytes_)));
  return end_ - start_;
}

}  // namespace stvf
