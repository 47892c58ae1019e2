#pragma once

// Named tables in an HDF5 file. The file is built and read in memory, so it is written like any other, and needs no
// lock. Nothing here communicates.

#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "base/bytes.h"

namespace hangfem {

class Archive {
 public:
  /// An empty one, to write.
  Archive();
  /// One to read. This and all reading throw an InputError, whose text goes on from the name of the file.
  explicit Archive(const Bytes& file);
  Archive(const Archive&) = delete;
  Archive& operator=(const Archive&) = delete;
  Archive(Archive&&) = delete;
  Archive& operator=(Archive&&) = delete;
  ~Archive();

  /// A name may have folders, as in mesh/points. The values are by rows, and get a checksum.
  void add(const std::string& name, std::span<const std::int64_t> values, std::size_t columns = 1) const;
  void add(const std::string& name, std::span<const double> values, std::size_t columns = 1) const;
  void add(const std::string& name, std::span<const std::string> texts) const;
  /// Ends the writing, and returns the file.
  [[nodiscard]] Bytes finish();

  [[nodiscard]] bool has(const std::string& name) const;
  /// Their count is a multiple of `columns`.
  [[nodiscard]] std::vector<std::int64_t> integers(const std::string& name, std::size_t columns = 1) const;
  [[nodiscard]] std::vector<double> reals(const std::string& name, std::size_t columns = 1) const;
  [[nodiscard]] std::vector<std::string> texts(const std::string& name) const;

 private:
  Bytes image_;  // of one to write
  std::int64_t file_ = -1;
};

}  // namespace hangfem
