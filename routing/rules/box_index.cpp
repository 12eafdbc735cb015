#include "routing/rules/box_index.h"

#include <bit>

namespace mbp::routing {
namespace {

constexpr std::size_t word_bits = 64;
constexpr std::size_t byte_values = 256;
constexpr std::size_t dimensions = std::tuple_size_v<Point>;
constexpr std::size_t row_count = dimensions * byte_values;

constexpr std::size_t words_for(std::size_t bits) {
  return (bits + word_bits - 1) / word_bits;
}

constexpr std::uint64_t bit_in_word(std::size_t bit) {
  return std::uint64_t{1} << bit % word_bits;
}

/// The bits that all of the point's rows have in `word`.
std::uint64_t shared_bits(const std::vector<std::uint64_t>& rows, std::size_t row_size, const Point& point,
                          std::size_t word) {
  std::uint64_t bits = ~std::uint64_t{0};
  for (std::size_t i = 0; i < dimensions; ++i) bits &= rows[(i * byte_values + point[i]) * row_size + word];
  return bits;
}

}  // namespace

BoxIndex::BoxIndex(std::span<const Box> boxes)
    : words_{words_for(boxes.size())},
      summary_words_{words_for(words_)},
      rows_(row_count * words_),
      summaries_(row_count * summary_words_) {
  // Mark only where each range starts and stops, then let every row inherit from the one before it.
  for (std::size_t box = 0; box < boxes.size(); ++box) {
    for (std::size_t i = 0; i < dimensions; ++i) {
      const auto flip = [&](std::size_t value) {
        rows_[(i * byte_values + value) * words_ + box / word_bits] ^= bit_in_word(box);
      };
      flip(boxes[box][i].first);
      if (boxes[box][i].last < byte_values - 1) flip(boxes[box][i].last + 1);
    }
  }
  for (std::size_t row = 0; row < row_count; ++row) {
    for (std::size_t word = 0; word < words_; ++word) {
      std::uint64_t& bits = rows_[row * words_ + word];
      if (row % byte_values != 0) bits ^= rows_[(row - 1) * words_ + word];
      if (bits != 0) summaries_[row * summary_words_ + word / word_bits] |= bit_in_word(word);
    }
  }
}

std::optional<std::size_t> BoxIndex::first_match(const Point& point) const {
  for (std::size_t summary = 0; summary < summary_words_; ++summary) {
    // A table of one word needs no summary.
    for (auto worth = words_ == 1 ? 1 : shared_bits(summaries_, summary_words_, point, summary); worth != 0;
         worth &= worth - 1) {
      const std::size_t word = summary * word_bits + std::countr_zero(worth);
      if (const auto bits = shared_bits(rows_, words_, point, word)) return word * word_bits + std::countr_zero(bits);
    }
  }
  return std::nullopt;
}

}  // namespace mbp::routing
