#include "io/compressed_array.h"

#include <libdeflate.h>

#include <cstring>
#include <memory>
#include <new>

namespace hangfem {
namespace {

std::string deflated(std::span<const std::byte> block) {
  static const std::unique_ptr<libdeflate_compressor, void (*)(libdeflate_compressor*)> fastest(
      libdeflate_alloc_compressor(1), libdeflate_free_compressor);
  if (!fastest) throw std::bad_alloc();
  static std::vector<char> room(libdeflate_zlib_compress_bound(fastest.get(), CompressedBytes::block_size));
  return {room.data(), libdeflate_zlib_compress(fastest.get(), block.data(), block.size(), room.data(), room.size())};
}

}  // namespace

void CompressedBytes::add_block(std::span<const std::byte> block) {
  // The blocks of the cells' types, ranks and levels mostly repeat.
  const bool repeats = block.size() == last_.size() && std::memcmp(block.data(), last_.data(), block.size()) == 0;
  pieces_.push_back(repeats ? pieces_.back() : deflated(block));
  if (!repeats) last_.assign(block.begin(), block.end());
  ++header_[0];
  header_[2] = block.size() % block_size;
  header_.push_back(pieces_.back().size());
}

std::vector<std::string> CompressedBytes::pieces() && {
  pieces_.front().assign(reinterpret_cast<const char*>(header_.data()), header_.size() * sizeof header_[0]);
  return std::move(pieces_);
}

}  // namespace hangfem
