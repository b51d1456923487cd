// Open addressing with linear probing. table.pxd states the interface.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace robust_planner {

template <class Value>
class Table {
 public:
  size_t size() const { return size_; }
  void clear() { *this = Table(); }

  Value* find(uint64_t key) {
    if (!size_) return nullptr;
    Slot& slot = slot_for(key);
    return slot.key == VACANT ? nullptr : &slot.value;
  }

  void put(uint64_t key, Value value) {
    // At most half of the slots are used, which keeps the probes short.
    if (2 * size_ >= slots_.size()) grow();
    Slot& slot = slot_for(key);
    size_ += slot.key == VACANT;
    slot = {key, value};
  }

 private:
  static constexpr uint64_t VACANT = ~uint64_t(0);
  struct Slot {
    uint64_t key;
    Value value;
  };

  Slot& slot_for(uint64_t key) {
    // Fibonacci hashing: the top bits of the key times 2^64 over the golden ratio.
    size_t index = key * 0x9E3779B97F4A7C15u >> (64 - bits_);
    while (slots_[index].key != key && slots_[index].key != VACANT) {
      index = (index + 1) & (slots_.size() - 1);
    }
    return slots_[index];
  }

  __attribute__((noinline)) void grow() {
    std::vector<Slot> old(size_t(2) << bits_, Slot{VACANT, Value()});
    old.swap(slots_);
    ++bits_;
    for (const Slot& slot : old) {
      if (slot.key != VACANT) slot_for(slot.key) = slot;
    }
  }

  std::vector<Slot> slots_;
  size_t size_ = 0;
  int bits_ = 5;  // There are 2^bits slots, once there are any.
};

}  // namespace robust_planner
