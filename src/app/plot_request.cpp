#include "app/plot_request.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <map>
#include <numbers>
#include <numeric>

#include "base/error.h"
#include "base/options.h"
#include "base/text_file.h"
#include "mesh/measures.h"

namespace hangfem {
namespace {

// From -plot_cut, or else through the middle of the mesh, across its thinnest direction.
Cut cut_from_options(const CoarseMesh& mesh) {
  const std::array<Range, 3> box = bounding_box(mesh, 4);
  Cut cut;
  for (const int axis : {1, 0}) {
    if (box[axis].width() < (1 - 1e-6) * box[cut.axis].width()) cut.axis = axis;
  }
  cut.value = std::midpoint(box[cut.axis].lowest, box[cut.axis].highest);
  const std::optional<std::string> given = mesh.dimension() == 3 ? options::text("-plot_cut") : std::nullopt;
  if (!given) return cut;
  std::string text = lower_case(*given);
  std::erase(text, ' ');
  char* end = nullptr;
  const std::size_t axis = axis_names.find(text[0]);
  if (axis != std::string_view::npos && text.size() > 2 && text[1] == '=')
    cut = {static_cast<int>(axis), std::strtod(&text[2], &end)};
  if (end == nullptr || *end != 0)
    throw InputError(fmt::format("-plot_cut must be a plane such as z=0.5, not '{}'", *given));
  const double slack = 1e-9 * box[axis].width();
  if (!(cut.value >= box[axis].lowest - slack && cut.value <= box[axis].highest + slack)) {
    throw InputError(fmt::format("-plot_cut {} misses the mesh, which runs from {:g} to {:g}", *given, box[axis].lowest,
                                 box[axis].highest));
  }
  return cut;
}

std::optional<Vec3> read_direction(std::string text) {
  static const std::map<std::string, Vec3> named{{"x", {1, 0, 0}},   {"y", {0, 1, 0}},   {"z", {0, 0, 1}},
                                                 {"-x", {-1, 0, 0}}, {"-y", {0, -1, 0}}, {"-z", {0, 0, -1}},
                                                 {"iso", {1, 1, 1}}};
  text = lower_case(text);
  if (text == "auto" || text == "true") return std::nullopt;
  if (named.contains(text)) return named.at(text);
  const bool is_numeric = text.find_first_not_of("0123456789.e+-, ") == std::string::npos;
  const std::vector<double> numbers = is_numeric ? options::numbers("-plot_view").value() : std::vector<double>();
  if (numbers.size() == 3 && std::hypot(numbers[0], numbers[1], numbers[2]) > 0)
    return Vec3{numbers[0], numbers[1], numbers[2]};
  if (numbers.size() == 2) {
    const double azimuth = numbers[0] * std::numbers::pi / 180;
    const double elevation = numbers[1] * std::numbers::pi / 180;
    return Vec3{std::cos(azimuth) * std::cos(elevation), std::sin(azimuth) * std::cos(elevation), std::sin(elevation)};
  }
  throw InputError(
      fmt::format("-plot_view must be auto, iso, an axis such as -y, a direction such as 1,-1,1, or two angles in "
                  "degrees, not '{}'",
                  text));
}

std::string part_name(const NodalField& field, int c) {
  return field.name + '_' + (field.parts.empty() ? std::string{axis_names[c]} : field.parts[c]);
}

}  // namespace

PlotRequest::PlotRequest(std::filesystem::path file, const CoarseMesh& mesh, const std::vector<NodalField>& fields)
    : file_(std::move(file)) {
  read_field(fields);
  const std::optional<std::string> view = options::text("-plot_view", "auto");
  if (!view && !mesh.is_surface()) {
    cut_ = cut_from_options(mesh);
    return;
  }
  view_ = {read_direction(view.value_or("auto")), options::number("-plot_deformation")};
  if (view_->magnification.value_or(0) < 0) throw InputError("-plot_deformation must be zero or positive");
}

void PlotRequest::read_field(const std::vector<NodalField>& fields) {
  std::string wanted = lower_case(options::text("-plot_field").value_or(fields.front().name));
  if (wanted == "speed") wanted = "velocity";
  std::vector<std::string> known;
  for (const NodalField& field : fields) {
    field_ = field.name;
    title_ = field.components > 1 ? fmt::format("|{}|", field.name) : field.name;
    if (field.parts.empty() && known.emplace_back(field.name) == wanted) return;
    for (int c = 0; c < field.components && field.components > 1; ++c) {
      if (known.emplace_back(title_ = part_name(field, c)) != wanted) continue;
      component_ = c;
      return;
    }
  }
  throw InputError(fmt::format("-plot_field: this run has no '{}'; it has {}", wanted, fmt::join(known, ", ")));
}

void PlotRequest::draw(const Nodes& nodes, const std::vector<NodalField>& fields) const {
  const auto find = [&](std::string_view name) {
    const auto found = std::ranges::find(fields, name, &NodalField::name);
    return found != fields.end() ? &*found : nullptr;
  };
  const NodalField& whole = *find(field_);
  const std::vector<double> length = whole.components > 1 && !component_ ? lengths(whole) : std::vector<double>();
  const NodalField scalar{title_, length.empty() ? whole.component(component_.value_or(0)) : length, 1, whole.copies};
  const NodalField* velocity = nodes.mesh().dimension() == 2 ? find("velocity") : nullptr;
  const NodalField* shape = field_.starts_with("mode_") && whole.components > 1 ? &whole : find("displacement");
  view_&& velocity == nullptr ? plot_surface(file_, nodes, scalar, shape, *view_)
                              : plot_field(file_, nodes, scalar, cut_, velocity);
}

}  // namespace hangfem
