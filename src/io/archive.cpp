#include "io/archive.h"

#include <fmt/format.h>
#include <hdf5.h>

#include <algorithm>
#include <bit>
#include <cstring>
#include <stdexcept>
#include <utility>

#include "base/error.h"

namespace hangfem {
namespace {

constexpr std::size_t chunk_bytes = std::size_t{1} << 20U;
constexpr std::string_view signature = "\x89HDF\r\n\x1a\n";

class Handle {
 public:
  explicit Handle(hid_t id) : id_(id) {}
  Handle(const Handle&) = delete;
  Handle& operator=(const Handle&) = delete;
  Handle(Handle&&) = delete;
  Handle& operator=(Handle&&) = delete;
  ~Handle() {
    if (id_ >= 0) H5Idec_ref(id_);
  }
  operator hid_t() const { return id_; }  // NOLINT(google-explicit-constructor): stands in for the handle

 private:
  hid_t id_;
};

// HDF5 would print a trace of each failure.
class Silence {
 public:
  Silence() {
    H5Eget_auto2(H5E_DEFAULT, &printer_, &data_);
    H5Eset_auto2(H5E_DEFAULT, nullptr, nullptr);
  }
  Silence(const Silence&) = delete;
  Silence& operator=(const Silence&) = delete;
  Silence(Silence&&) = delete;
  Silence& operator=(Silence&&) = delete;
  ~Silence() { H5Eset_auto2(H5E_DEFAULT, printer_, data_); }

 private:
  H5E_auto2_t printer_ = nullptr;
  void* data_ = nullptr;
};

void require_written(std::int64_t status) {
  if (status < 0) throw std::runtime_error("HDF5 cannot build the saved state; the memory may be full");
}

// HDF5 tells files in memory apart by their names, and looks for one of that name on the disk.
std::string unused_name() {
  static int count = 0;
  return fmt::format("/dev/null/{}", ++count);
}

void write(hid_t file, const std::string& name, hid_t stored, hid_t given, const void* values, std::size_t count,
           std::size_t columns) {
  const int rank = columns > 1 ? 2 : 1;
  const std::array<hsize_t, 2> size{count / columns, columns};
  const std::array<hsize_t, 2> chunk{std::min<hsize_t>(size[0], chunk_bytes / (columns * H5Tget_size(stored)) + 1),
                                     columns};
  const Handle space(H5Screate_simple(rank, size.data(), nullptr));
  const Handle link(H5Pcreate(H5P_LINK_CREATE));
  const Handle layout(H5Pcreate(H5P_DATASET_CREATE));
  require_written(H5Pset_create_intermediate_group(link, 1));
  if (count > 0) require_written(std::min(H5Pset_chunk(layout, rank, chunk.data()), H5Pset_fletcher32(layout)));
  const Handle table(H5Dcreate2(file, name.c_str(), stored, space, link, layout, H5P_DEFAULT));
  require_written(table);
  if (count > 0) require_written(H5Dwrite(table, given, H5S_ALL, H5S_ALL, H5P_DEFAULT, values));
}

// Makes HDF5 build its file in `image`, which outlives it. H5Fget_file_image gives a wrong checksum in HDF5 1.10.
H5FD_file_image_callbacks_t callbacks_into(Bytes& image) {
  H5FD_file_image_callbacks_t callbacks{};
  callbacks.image_realloc = [](void* /*old*/, std::size_t size, H5FD_file_image_op_t /*why*/, void* own) -> void* {
    try {
      static_cast<Bytes*>(own)->resize(size);
    } catch (const std::bad_alloc&) {
      return nullptr;
    }
    return static_cast<Bytes*>(own)->data();
  };
  callbacks.image_free = [](void* /*memory*/, H5FD_file_image_op_t /*why*/, void* /*own*/) { return 0; };
  callbacks.udata_copy = [](void* own) { return own; };
  callbacks.udata_free = [](void* /*own*/) { return 0; };
  callbacks.udata = &image;
  return callbacks;
}

class Table {
 public:
  Table(hid_t file, const std::string& name, H5T_class_t kind, std::size_t columns)
      : name_(name), table_(H5Dopen2(file, name.c_str(), H5P_DEFAULT)), type_(H5Dget_type(table_)) {
    const hssize_t count = H5Sget_simple_extent_npoints(Handle(H5Dget_space(table_)));
    count_ = count;
    require(count >= 0 && H5Tget_class(type_) == kind && H5Tis_variable_str(type_) == 0 && count_ % columns == 0 &&
            count_ <= H5Dget_storage_size(table_));
  }

  [[nodiscard]] hid_t type() const { return type_; }

  template <class Value>
  [[nodiscard]] std::vector<Value> read(hid_t as, std::size_t each = 1) const {
    std::vector<Value> values(count_ * each);
    require(count_ == 0 || H5Dread(table_, as, H5S_ALL, H5S_ALL, H5P_DEFAULT, values.data()) >= 0);
    return values;
  }

 private:
  void require(bool holds) const {
    if (!holds) throw InputError(fmt::format("is damaged: its table {} cannot be read", name_));
  }

  Silence silence_;
  std::string name_;
  Handle table_;
  Handle type_;
  std::size_t count_ = 0;
};

}  // namespace

Archive::Archive() {
  const Handle access(H5Pcreate(H5P_FILE_ACCESS));
  require_written(H5Pset_fapl_core(access, chunk_bytes, false));
  H5FD_file_image_callbacks_t callbacks = callbacks_into(image_);
  require_written(H5Pset_file_image_callbacks(access, &callbacks));
  // From this version on, the file's own structure has checksums.
  require_written(H5Pset_libver_bounds(access, H5F_LIBVER_V18, H5F_LIBVER_V18));
  require_written(file_ = H5Fcreate(unused_name().c_str(), H5F_ACC_TRUNC, H5P_DEFAULT, access));
}

Archive::Archive(const Bytes& file) {
  if (!std::string_view(file.data(), file.size()).starts_with(signature))
    throw InputError(file.empty() ? "is empty" : "is not an HDF5 file, as those of -save are");
  const Silence silence;
  const Handle access(H5Pcreate(H5P_FILE_ACCESS));
  Bytes image = file;
  H5Pset_fapl_core(access, chunk_bytes, false);
  H5Pset_file_image(access, image.data(), image.size());
  image = {};
  file_ = H5Fopen(unused_name().c_str(), H5F_ACC_RDONLY, access);
  if (file_ < 0) throw InputError("is cut off or damaged");
}

Archive::~Archive() {
  if (file_ >= 0) H5Fclose(file_);
}

void Archive::add(const std::string& name, std::span<const std::int64_t> values, std::size_t columns) const {
  write(file_, name, H5T_STD_I64LE, H5T_NATIVE_INT64, values.data(), values.size(), columns);
}

void Archive::add(const std::string& name, std::span<const double> values, std::size_t columns) const {
  write(file_, name, H5T_IEEE_F64LE, H5T_NATIVE_DOUBLE, values.data(), values.size(), columns);
}

// Strings of variable length would have no checksum.
void Archive::add(const std::string& name, std::span<const std::string> texts) const {
  std::size_t width = 1;
  for (const std::string& text : texts) width = std::max(width, text.size() + 1);
  std::string padded;
  for (const std::string& text : texts) padded.append(text).append(width - text.size(), '\0');
  const Handle type(H5Tcopy(H5T_C_S1));
  require_written(std::min(H5Tset_size(type, width), H5Tset_cset(type, H5T_CSET_UTF8)));
  write(file_, name, type, type, padded.data(), texts.size(), 1);
}

Bytes Archive::finish() {
  require_written(H5Fclose(std::exchange(file_, -1)));
  // The memory has grown in large steps. The file's header says where it ends.
  constexpr std::size_t end_address = 28;
  static_assert(std::endian::native == std::endian::little);
  std::uint64_t size = 0;
  std::memcpy(&size, &image_.at(end_address), sizeof size);
  image_.resize(size);
  return std::move(image_);
}

bool Archive::has(const std::string& name) const {
  const Silence silence;
  return H5Lexists(file_, name.c_str(), H5P_DEFAULT) > 0;
}

std::vector<std::int64_t> Archive::integers(const std::string& name, std::size_t columns) const {
  return Table(file_, name, H5T_INTEGER, columns).read<std::int64_t>(H5T_NATIVE_INT64);
}

std::vector<double> Archive::reals(const std::string& name, std::size_t columns) const {
  return Table(file_, name, H5T_FLOAT, columns).read<double>(H5T_NATIVE_DOUBLE);
}

std::vector<std::string> Archive::texts(const std::string& name) const {
  const Table table(file_, name, H5T_STRING, 1);
  const std::size_t width = H5Tget_size(table.type());
  const std::vector<char> padded = table.read<char>(table.type(), width);
  std::vector<std::string> result;
  for (std::size_t first = 0; first < padded.size(); first += width)
    result.emplace_back(&padded[first], strnlen(&padded[first], width));
  return result;
}

}  // namespace hangfem
