#pragma once

#include <cstdint>
#include <filesystem>
#include <memory>
#include <span>
#include <string>

namespace hangfem {

/// Each part runs from 0 to 1.
struct Colour {
  double red = 0;
  double green = 0;
  double blue = 0;
};

/// From dark blue at 0 to yellow at 1, ever lighter, so that it also reads in grey.
Colour colour_map(double share);

/// A value with the digits that tell it from others in a range of that width.
std::string label(double value, double width);

/// A picture with a white ground, drawn without a display. Positions are in pixels from the top left corner.
class Canvas {
 public:
  struct Spot {
    double x = 0;
    double y = 0;
  };
  struct Box {
    double left = 0;
    double top = 0;
    double width = 0;
    double height = 0;
  };
  enum class Align : std::uint8_t { left, centre, right };

  Canvas(int width, int height);

  void frame(const Box& box);
  void line(std::span<const Spot> spots, Colour colour, double thickness = 1);
  void dot(Spot centre, double radius, Colour colour);
  /// Centred on `spot` in height.
  void text(Spot spot, const std::string& text, Align align = Align::left, double size = 15);
  /// Scales `pixels`, which are [row][column] from the top, to fill `box`.
  void image(const Box& box, std::span<const Colour> pixels, int columns);
  /// An upright `colour_map`, with values to its right.
  void colour_bar(const Box& box, double lowest, double highest);

  /// Writes a PNG file. Throws an InputError if that fails.
  void save(const std::filesystem::path& file) const;

 private:
  struct Cairo;
  std::shared_ptr<Cairo> cairo_;
};

}  // namespace hangfem
