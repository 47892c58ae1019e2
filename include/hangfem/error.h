#pragma once

#include <stdexcept>

namespace hangfem {

/// Something the user gave is wrong. The message is one line that names the cause, and all ranks get it together.
class InputError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

}  // namespace hangfem
