// A binary heap. queue.pxd states the interface.
//
// A heap spends its time on comparisons whose outcome the processor cannot predict. So an entry is
// kept as unsigned integers that sort in the wanted order, and children are chosen with no branch.
#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>
#include <type_traits>
#include <vector>

namespace robust_planner {

// Maps numbers to unsigned integers of the same size and in the same order, and back.
template <class Key>
struct Rank {
  using Bits = typename std::conditional<sizeof(Key) == 4, uint32_t, uint64_t>::type;
  static_assert(sizeof(Key) == sizeof(Bits) && std::is_signed<Key>::value, "unsupported key");
  static constexpr Bits SIGN = Bits(1) << (8 * sizeof(Bits) - 1);
  static constexpr bool IS_FLOAT = std::is_floating_point<Key>::value;

  static Bits of(Key key) {
    Bits bits;
    key += 0;  // Turns -0.0 into 0.0.
    std::memcpy(&bits, &key, sizeof bits);
    // A float is a sign and a magnitude, so the negative ones count backwards.
    return IS_FLOAT && bits & SIGN ? ~bits : bits ^ SIGN;
  }

  static Key key(Bits bits) {
    Key key;
    bits = IS_FLOAT && !(bits & SIGN) ? ~bits : bits ^ SIGN;
    std::memcpy(&key, &bits, sizeof key);
    return key;
  }
};

// An entry of two words, or of one where the key and the item fit in it.
template <bool IS_NARROW>
struct QueueEntry {
  uint64_t key_bits, item_bits;
  static QueueEntry of(uint64_t rank, uint64_t item) { return {rank, ~item}; }
  uint64_t rank() const { return key_bits; }
  uint64_t item() const { return ~item_bits; }
  // A subtraction with borrow. It cannot overflow, as only a NaN has the greatest rank.
  bool operator<(QueueEntry other) const {
    return key_bits < other.key_bits + (item_bits < other.item_bits);
  }
};

template <>
struct QueueEntry<true> {
  uint64_t bits;
  static QueueEntry of(uint64_t rank, uint32_t item) { return {rank << 32 | uint32_t(~item)}; }
  uint32_t rank() const { return bits >> 32; }
  uint32_t item() const { return ~bits; }
  bool operator<(QueueEntry other) const { return bits < other.bits; }
};

template <class Key, class Item>
class Queue {
 public:
  bool empty() const { return heap_.empty(); }
  size_t size() const { return heap_.size(); }
  void clear() { heap_.clear(); }
  Item top() const { return heap_.front().item(); }
  Key top_key() const { return Rank<Key>::key(heap_.front().rank()); }

  void push(Key key, Item item) {
    const Entry entry = Entry::of(Rank<Key>::of(key), item);
    heap_.push_back(entry);
    sift_up(heap_.size() - 1, entry);
  }

  Item pop() {
    const Item first = top();
    const Entry last = heap_.back();
    const size_t count = heap_.size() - 1;
    Entry* heap = heap_.data();
    // The last entry nearly always belongs near the leaves, so the hole sinks all the way first.
    size_t hole = 0;
    for (size_t child = 1; child < count; child = 2 * hole + 1) {
      child += heap[child + 1] < heap[child];
      heap[hole] = heap[child];
      hole = child;
    }
    // If the last entry was itself the lesser child, it has moved up and the hole is its old place.
    if (hole < count) sift_up(hole, last);
    heap_.pop_back();
    return first;
  }

 private:
  using Entry = QueueEntry<sizeof(Key) <= 4 && sizeof(Item) <= 4>;

  void sift_up(size_t hole, Entry entry) {
    Entry* heap = heap_.data();
    for (; hole && entry < heap[(hole - 1) / 2]; hole = (hole - 1) / 2) {
      heap[hole] = heap[(hole - 1) / 2];
    }
    heap[hole] = entry;
  }

  std::vector<Entry> heap_;
};

}  // namespace robust_planner
