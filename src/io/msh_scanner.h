#pragma once

#include <cstddef>
#include <string_view>

namespace hangfem {

/// Takes the words and numbers of a .msh file off its front. Numbers are text until `read_binary` is called. Everything
/// throws an InputError whose message continues a sentence that begins with the mesh's name.
class MshScanner {
 public:
  /// Keeps a view of `content`.
  explicit MshScanner(std::string_view content) : all_(content), rest_(content) {}

  /// Takes the integer 1 that shows the byte order. Then a `size` has that many bytes.
  void read_binary(int size_bytes);
  [[nodiscard]] bool is_binary() const { return binary_; }

  /// Empty at the end of the file.
  std::string_view word();
  /// What is left of the line, without its end.
  std::string_view line();
  /// Goes past the next `marker`. Returns false, and goes to the end, if there is none.
  bool skip_past(std::string_view marker);

  int integer();
  std::size_t size();
  double real();
  /// These two are text in a binary file too.
  int text_integer();
  double text_real();

  /// Names the place that has been reached.
  [[noreturn]] void refuse(std::string_view expected) const;

 private:
  template <class Number>
  Number from_text();
  template <class Number>
  Number from_bytes();
  void skip_blanks();

  std::string_view all_;
  std::string_view rest_;
  bool binary_ = false;
  bool swapped_ = false;
  int size_bytes_ = 8;
};

}  // namespace hangfem
