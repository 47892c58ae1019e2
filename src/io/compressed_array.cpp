#include "io/compressed_array.h"

#include <libdeflate.h>

#include <cstring>
#include <memory>
#include <new>

namespace hangfem {
namespace {

// The last digits of a solution are noise, which takes long to compress and gains little. After such a block so many
// are stored as they are.
constexpr int stored_in_turn = 15;
constexpr double least_gain = 0.6;

// Level 0 stores.
template <int level>
std::string deflated(std::span<const std::byte> block) {
  static const std::unique_ptr<libdeflate_compressor, void (*)(libdeflate_compressor*)> compressor(
      libdeflate_alloc_compressor(level), libdeflate_free_compressor);
  if (!compressor) throw std::bad_alloc();
  static std::vector<char> room(libdeflate_zlib_compress_bound(compressor.get(), CompressedBytes::block_size));
  return {room.data(),
          libdeflate_zlib_compress(compressor.get(), block.data(), block.size(), room.data(), room.size())};
}

}  // namespace

void CompressedBytes::add_block(std::span<const std::byte> block) {
  // The blocks of the cells' types, ranks and levels mostly repeat.
  const bool repeats = block.size() == last_.size() && std::memcmp(block.data(), last_.data(), block.size()) == 0;
  const bool stores = !repeats && to_store_-- > 0;
  pieces_.push_back(repeats ? pieces_.back() : stores ? deflated<0>(block) : deflated<1>(block));
  const bool gains = static_cast<double>(pieces_.back().size()) < (1 - least_gain) * static_cast<double>(block.size());
  if (!repeats && !stores) to_store_ = gains ? 0 : stored_in_turn;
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
