#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <vector>

namespace hangfem {

/// Bytes in VTK's zlib format, which are compressed block by block as they come, and so never held whole.
class CompressedBytes {
 public:
  static constexpr std::size_t block_size = std::size_t{1} << 18U;

  /// Only the last block may be shorter than `block_size`.
  void add_block(std::span<const std::byte> block);
  /// The number of blocks, their size, the last one's size, each compressed size; then the blocks.
  [[nodiscard]] std::vector<std::string> pieces() &&;

 private:
  std::vector<std::uint64_t> header_{0, block_size, 0};
  std::vector<std::string> pieces_{""};
  std::vector<std::byte> last_;
  int to_store_ = 0;  // blocks, before the next attempt to compress one
};

template <class T>
class CompressedArray {
 public:
  void add(T value) {
    block_[filled_++] = value;
    if (filled_ == block_.size()) flush();
  }

  [[nodiscard]] std::vector<std::string> pieces() && {
    if (filled_ > 0) flush();
    return std::move(bytes_).pieces();
  }

 private:
  void flush() {
    bytes_.add_block(std::as_bytes(std::span(block_).first(filled_)));
    filled_ = 0;
  }

  std::vector<T> block_ = std::vector<T>(CompressedBytes::block_size / sizeof(T));
  std::size_t filled_ = 0;
  CompressedBytes bytes_;
};

}  // namespace hangfem
