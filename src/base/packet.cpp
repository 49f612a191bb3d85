#include "base/packet.hpp"

#include <stdexcept>

namespace stvf {

void Packet::take(void* destination, std::size_t count) {
  if (count > bytes_.size() - read_) throw std::runtime_error("a message was cut short");
  read_ += bytes_.copy(static_cast<char*>(destination), count, read_);
}

}  // namespace stvf
