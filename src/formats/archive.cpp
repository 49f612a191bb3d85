#include "formats/archive.hpp"

#include <fmt/format.h>
#include <hdf5.h>

#include <array>
#include <cstddef>
#include <string_view>

#include "base/digest.hpp"
#include "base/error.hpp"
#include "base/text.hpp"

namespace stvf {
namespace {

constexpr int format = 1;
constexpr std::size_t user_block = 512;
constexpr std::string_view opening = "stvf checkpoint format ";

std::string header_for(std::string_view image) {
  std::string header = fmt::format("{}{} xxh3 {}\n", opening, format, digest_of(image));
  header.resize(user_block);
  return header;
}

template <class Result>
Result checked(Result result) {
  if (result < 0) fail("HDF5 failed on a checkpoint in memory");
  return result;
}

/// Owns any HDF5 object.
class Id {
 public:
  explicit Id(hid_t id) : id_(checked(id)) {}
  Id(const Id&) = delete;
  Id& operator=(const Id&) = delete;
  ~Id() { H5Idec_ref(id_); }
  operator hid_t() const { return id_; }

 private:
  hid_t id_;
};

hid_t type_of(const std::vector<double>& /*array*/) { return H5T_NATIVE_DOUBLE; }
hid_t type_of(const std::vector<std::int64_t>& /*array*/) { return H5T_NATIVE_INT64; }
hid_t type_of(const std::string& /*array*/) { return H5T_NATIVE_UCHAR; }

/// File access that never touches the disk.
hid_t in_memory() {
  H5Eset_auto(H5E_DEFAULT, nullptr, nullptr);
  const hid_t access = checked(H5Pcreate(H5P_FILE_ACCESS));
  checked(H5Pset_fapl_core(access, 1 << 20, false));
  return access;
}

// The core driver looks for a file of its name, and this one cannot exist.
constexpr const char* no_file = "/dev/null/checkpoint";

Archive::Entry read_entry(hid_t file, const std::string& name) {
  const Id set(H5Dopen(file, name.c_str(), H5P_DEFAULT));
  const Id type(H5Dget_type(set));
  Archive::Entry entry;
  if (H5Tget_class(type) == H5T_INTEGER) entry = std::vector<std::int64_t>();
  if (H5Tget_size(type) == 1) entry = std::string();
  std::visit(
      [&](auto& array) {
        array.resize(checked(H5Sget_simple_extent_npoints(Id(H5Dget_space(set)))));
        if (!array.empty()) {
          checked(H5Dread(set, type_of(array), H5S_ALL, H5S_ALL, H5P_DEFAULT, array.data()));
        }
      },
      entry);
  return entry;
}

}  // namespace

Archive::Archive(const Path& file) {
  std::string bytes = read_file(file);
  if (bytes.size() < user_block ||
      !bytes.starts_with(header_for(std::string_view(bytes).substr(user_block)))) {
    const auto version = parse_integer(
        bytes.starts_with(opening) ? split(bytes.substr(opening.size(), 8), ' ')[0] : "");
    if (version > format) {
      refuse("it has format {}: it is from a later release of stvf, or damaged", *version);
    }
    refuse("it is damaged: its checksum does not match");
  }
  const Id access(in_memory());
  checked(H5Pset_file_image(access, &bytes[user_block], bytes.size() - user_block));
  bytes = std::string();
  const Id image(H5Fopen(no_file, H5F_ACC_RDONLY, access));
  std::vector<std::string> names;
  const auto note_name = [](hid_t, const char* name, const H5L_info_t*, void* list) {
    static_cast<std::vector<std::string>*>(list)->emplace_back(name);
    return herr_t{0};
  };
  checked(H5Literate(image, H5_INDEX_NAME, H5_ITER_NATIVE, nullptr, note_name, &names));
  for (const std::string& name : names) entries_[name] = read_entry(image, name);
}

void Archive::write(const Path& file) const {
  std::string bytes;
  {
    const Id image(H5Fcreate(no_file, H5F_ACC_TRUNC, H5P_DEFAULT, Id(in_memory())));
    for (const auto& named : entries_) {
      std::visit(
          [&](const auto& array) {
            const hsize_t size = array.size();
            const Id set(H5Dcreate(image, named.first.c_str(), type_of(array),
                                   Id(H5Screate_simple(1, &size, nullptr)), H5P_DEFAULT,
                                   H5P_DEFAULT, H5P_DEFAULT));
            if (size > 0) {
              checked(H5Dwrite(set, type_of(array), H5S_ALL, H5S_ALL, H5P_DEFAULT, array.data()));
            }
          },
          named.second);
    }
    checked(H5Fflush(image, H5F_SCOPE_GLOBAL));
    bytes.resize(user_block + checked(H5Fget_file_image(image, nullptr, 0)));
    checked(H5Fget_file_image(image, &bytes[user_block], bytes.size() - user_block));
  }
  bytes.replace(0, user_block, header_for(std::string_view(bytes).substr(user_block)));
  write_file(file, bytes);
}

Archive::Entry& Archive::entry(const std::string& name) {
  const auto found = entries_.find(name);
  if (found == entries_.end()) refuse("it is damaged: it has no entry {}", name);
  return found->second;
}

}  // namespace stvf
