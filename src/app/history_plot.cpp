#include "app/history_plot.h"

#include <fmt/format.h>

#include <algorithm>

#include "io/chart.h"
#include "io/field_plot.h"

namespace hangfem {
namespace {

// The one that has the name, which is added if need be.
template <class Item, class Name>
Item& named(std::vector<Item>& items, const std::string& name, const Name& name_of, Item fresh) {
  const auto found = std::ranges::find(items, name, name_of);
  return found != items.end() ? *found : items.emplace_back(std::move(fresh));
}

void add(std::vector<Chart>& charts, const std::string& title, const std::string& curve, const Report& row,
         const Report& value) {
  Chart& chart = named(charts, title, [](const Chart& each) { return each.y.title; }, {.x = {"time"}, .y = {title}});
  Chart::Series& series = named(chart.series, curve, &Chart::Series::name, {curve});
  if (value.is_number()) series.points.push_back({row["time"].get<double>(), value.get<double>()});
}

void add_groups(std::vector<Chart>& charts, const std::string& key, const Report& row) {
  const Report groups = row.value(key, Report::object());
  for (const auto& [group, value] : groups.items()) {
    if (!value.is_array()) add(charts, key, group, row, value);
    for (std::size_t c = 0; value.is_array() && c < value.size(); ++c)
      add(charts, fmt::format("{}_{}", key, axis_names[c]), group, row, value[c]);
  }
}

}  // namespace

void plot_history(const std::filesystem::path& file, const Report& history,
                  const std::vector<std::string>& components) {
  std::vector<Chart> charts;
  for (const Report& row : history) {
    for (int number = 0; const Report& probe : row.value("probes", Report::array())) {
      for (std::size_t c = 0; c < probe.size(); ++c)
        add(charts, components.at(c), fmt::format("probe {}", number), row, probe[c]);
      ++number;
    }
    for (const char* key : {"fluxes", "forces", "nusselt"}) add_groups(charts, key, row);
  }
  const auto differs = [&](const Report& row) { return row["dofs"] != history.front()["dofs"]; };
  if (charts.empty() || std::ranges::any_of(history, differs)) {
    for (const Report& row : history) add(charts, "unknowns", "", row, row["dofs"]);
  }
  if (charts.empty()) charts.push_back({.x = {"time"}, .y = {"unknowns"}});
  save_charts(file, charts);
}

}  // namespace hangfem
