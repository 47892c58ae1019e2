#include "io/inp_file.h"

#include <fmt/core.h>
#include <gmsh.h>

#include <algorithm>
#include <climits>
#include <numbers>
#include <optional>
#include <regex>
#include <set>

#include "base/error.h"
#include "base/lists.h"
#include "base/text_file.h"
#include "io/inp_cards.h"

namespace hangfem {
namespace {

using Nodes = std::vector<std::size_t>;
using Parts = std::vector<std::vector<int>>;

// Abaqus numbers the vertices as Gmsh does.
struct Topology {
  const char* family = nullptr;
  Parts edges;  // in the order of their nodes
  Parts sides;  // S1, S2, ...
};

const std::map<std::pair<int, int>, Topology>& topologies() {  // by dimension and vertices
  static const std::map<std::pair<int, int>, Topology> all{
      {{1, 2}, {"Line", {{0, 1}}, {}}},
      {{2, 3}, {"Triangle", {{0, 1}, {1, 2}, {2, 0}}, {{0, 1}, {1, 2}, {2, 0}}}},
      {{2, 4}, {"Quadrangle", {{0, 1}, {1, 2}, {2, 3}, {3, 0}}, {{0, 1}, {1, 2}, {2, 3}, {3, 0}}}},
      {{3, 4},
       {"Tetrahedron", {{0, 1}, {1, 2}, {2, 0}, {0, 3}, {1, 3}, {2, 3}}, {{0, 1, 2}, {0, 3, 1}, {1, 3, 2}, {2, 3, 0}}}},
      {{3, 5},
       {"Pyramid",
        {{0, 1}, {1, 2}, {2, 3}, {3, 0}, {0, 4}, {1, 4}, {2, 4}, {3, 4}},
        {{0, 1, 2, 3}, {0, 4, 1}, {1, 4, 2}, {2, 4, 3}, {3, 4, 0}}}},
      {{3, 6},
       {"Prism",
        {{0, 1}, {1, 2}, {2, 0}, {3, 4}, {4, 5}, {5, 3}, {0, 3}, {1, 4}, {2, 5}},
        {{0, 1, 2}, {3, 5, 4}, {0, 3, 4, 1}, {1, 4, 5, 2}, {2, 5, 3, 0}}}},
      {{3, 8},
       {"Hexahedron",
        {{0, 1}, {1, 2}, {2, 3}, {3, 0}, {4, 5}, {5, 6}, {6, 7}, {7, 4}, {0, 4}, {1, 5}, {2, 6}, {3, 7}},
        {{0, 1, 2, 3}, {4, 7, 6, 5}, {0, 4, 5, 1}, {1, 5, 6, 2}, {2, 6, 7, 3}, {3, 7, 4, 0}}}}};
  return all;
}

struct Kind {
  const Topology* topology = nullptr;
  int type = 0;                // Gmsh's
  std::size_t listed = 0;      // how many nodes the file gives
  std::vector<int> sources{};  // for each of Gmsh's nodes, its place among those
};

Kind kind_of(int dimension, int vertices, int listed) {
  const Topology& topology = topologies().at({dimension, vertices});
  const bool is_quadratic = listed >= vertices + std::ssize(topology.edges);
  Kind kind{&topology, gmsh::model::mesh::getElementType(topology.family, is_quadratic ? 2 : 1, true),
            static_cast<std::size_t>(listed)};
  const GmshType& type = gmsh_type(kind.type);
  for (int node = 0; node < type.node_count; ++node) {
    const auto has_it = [&](const std::vector<int>& ends) {
      const auto x = [&](int number, int a) { return type.coordinates[number * dimension + a]; };
      for (int a = 0; a < dimension; ++a) {
        if (std::abs(x(ends[0], a) + x(ends[1], a) - 2 * x(node, a)) > 1e-9) return false;
      }
      return true;
    };
    kind.sources.push_back(node < vertices ? node
                                           : vertices + static_cast<int>(std::ranges::find_if(topology.edges, has_it) -
                                                                         topology.edges.begin()));
  }
  if (dimension == 1 && is_quadratic) kind.sources = {0, 2, 1};
  return kind;
}

// Nothing for springs, masses, gaskets and their like.
std::optional<Kind> kind_of(const std::string& name) {
  static const std::map<int, int> in_3d{{4, 4},  {10, 4}, {5, 5}, {13, 5}, {6, 6},
                                        {15, 6}, {18, 6}, {8, 8}, {20, 8}, {27, 8}};
  static const std::map<int, int> in_2d{{3, 3}, {6, 3}, {4, 4}, {8, 4}, {9, 4}};
  static const std::regex solid("(?:d?c|ac|f|dcc)3d(\\d\\d?)[a-z]*");
  static const std::regex sheet("(?:cps|cpeg?|cg?ax|dcax|[da]c2d|m3d|sfm3d|d?s|stri)(\\d)\\d?[a-z]*\\d?");
  static const std::regex line("(?:t[23]d|dc1d)([23])[a-z]*");
  std::smatch match;
  const auto count = [&] { return std::stoi(match[1]); };
  if (std::regex_match(name, match, solid) && in_3d.contains(count())) return kind_of(3, in_3d.at(count()), count());
  if (std::regex_match(name, match, sheet) && in_2d.contains(count())) return kind_of(2, in_2d.at(count()), count());
  if (std::regex_match(name, match, line)) return kind_of(1, 2, count());
  return std::nullopt;
}

// A shift, and then a turn about a line.
class Placement {
 public:
  Placement() = default;
  explicit Placement(const Card& instance) {
    const auto vector = [](const Card::Row& row, int first) {
      return Vec3{row.real(first), row.real(first + 1), row.real(first + 2)};
    };
    if (!instance.rows.empty()) shift_ = vector(instance.rows[0], 0);
    if (instance.rows.size() < 2 || instance.rows[1].real(6) == 0) return;
    pivot_ = vector(instance.rows[1], 0);
    axis_ = unit(vector(instance.rows[1], 3) - pivot_);
    angle_ = instance.rows[1].real(6) * std::numbers::pi / 180;
  }

  Vec3 operator()(const Vec3& position) const {
    const Vec3 across = cross(axis_, position + shift_ - pivot_);
    return position + shift_ + std::sin(angle_) * across + (1 - std::cos(angle_)) * cross(axis_, across);
  }

 private:
  Vec3 shift_{};
  Vec3 pivot_{};
  Vec3 axis_{};
  double angle_ = 0;
};

// Nodes or elements. Each instance has labels and sets of its own; the deck itself is the instance without a name.
struct Catalogue {
  const char* noun = nullptr;
  std::map<std::pair<std::string, std::size_t>, std::size_t> numbers = {};
  std::map<std::pair<std::string, std::string>, Nodes> sets = {};

  // A label or the name of a set, perhaps after that of an instance.
  [[nodiscard]] Nodes find(std::string instance, const Card::Row& row, std::size_t field) const {
    std::string name = lower_case(row.fields[field]);
    if (const std::size_t dot = name.rfind('.'); dot != std::string::npos && !sets.contains({instance, name}))
      std::tie(instance, name) = std::pair(name.substr(0, dot), name.substr(dot + 1));
    if (const auto set = sets.find({instance, name}); set != sets.end()) return set->second;
    if (name.find_first_not_of("0123456789") != std::string::npos)
      row.refuse(fmt::format("there is no {} set '{}'", noun, row.fields[field]));
    const auto found = numbers.find({instance, Card::Row{{name}, row.line}.label(0)});
    return found != numbers.end() ? Nodes{found->second} : Nodes();
  }
};

class Deck {
 public:
  explicit Deck(std::span<const Card> cards) {
    std::map<std::string, std::span<const Card>> parts;
    std::set<std::string> placed;
    while (!cards.empty()) {
      const Card& card = cards.front();
      const bool opens = card.keyword == "part" || card.keyword == "instance";
      const std::span<const Card> own =
          cards.first(opens ? std::ranges::find(cards, "end" + card.keyword, &Card::keyword) - cards.begin() : 1);
      cards = cards.subspan(own.size());
      if (card.keyword == "part") {
        parts[lower_case(card["name"])] = own;
      } else if (card.keyword == "instance") {
        const std::string part = *placed.insert(lower_case(card["part"])).first;
        for (const std::span<const Card> each : {parts[part], own})
          read(each, lower_case(card["name"]), Placement(card));
      } else {
        read(own, "", {});
      }
    }
    for (const auto& [name, own] : parts) {
      if (placed.empty()) read(own, name, {});
    }
    if (elements_.empty())
      throw InputError("has no elements that are solids, plane or shells; is it an Abaqus input file?");
  }

  GmshMesh finish() && {
    for (const Element& element : elements_) dimension_ = std::max(dimension_, gmsh_type(element.kind->type).dimension);
    for (const auto& [key, members] : elements_by_.sets) {
      for (const std::size_t member : key.second.starts_with('_') ? Nodes() : members)  // Those only make up surfaces.
        elements_[member].groups.push_back(group(key.second, gmsh_type(elements_[member].kind->type).dimension));
    }
    std::map<std::pair<int, std::vector<int>>, GmshMesh::Block> blocks;
    for (Element& element : elements_) {
      sort_unique(element.groups);
      GmshMesh::Block& block =
          blocks.try_emplace({element.kind->type, element.groups}, GmshMesh::Block{element.kind->type, element.groups})
              .first->second;
      block.tags.push_back(element.label);
      block.nodes.insert(block.nodes.end(), element.nodes.begin(), element.nodes.end());
    }
    for (auto& [key, block] : blocks) mesh_.blocks.push_back(std::move(block));
    for (const auto& [name, sides] : surfaces_) add_group(name, sides);
    for (const auto& [key, members] : nodes_by_.sets) add_group(key.second, filled_by(members));
    return std::move(mesh_);
  }

 private:
  struct Element {
    const Kind* kind = nullptr;
    std::size_t label = 0;
    Nodes nodes = {};
    std::vector<int> groups = {};

    [[nodiscard]] Nodes part(const std::vector<int>& corners) const {
      Nodes result;
      for (const int corner : corners) result.push_back(nodes[corner]);
      return result;
    }
  };

  void read(std::span<const Card> cards, const std::string& instance, const Placement& place) {
    for (const Card& card : cards) {
      if (card.keyword == "node") read_nodes(card, instance, place);
      if (card.keyword == "element") read_elements(card, instance);
      if (card.keyword == "nset" || card.keyword == "elset") read_set(card, instance);
      if (card.keyword == "surface") read_surface(card, instance);
      constexpr std::array makers{"system", "nmap", "ngen", "nfill", "ncopy", "elgen", "elcopy"};
      if (std::ranges::count(makers, card.keyword) > 0 && !card.rows.empty())
        throw InputError(fmt::format("has *{} in line {}, which is not supported; list all nodes and elements",
                                     card.keyword, card.line));
      if (card.keyword == "tie" || card.keyword == "equation" || card.keyword == "mpc" || card.keyword == "contactpair")
        passed_over("*" + card.keyword);
    }
  }

  void passed_over(const std::string& what) {
    const std::string warning = fmt::format("the mesh has {}, which is left out", what);
    if (std::ranges::count(mesh_.warnings, warning) == 0) mesh_.warnings.push_back(warning);
  }

  Nodes& set_of(Catalogue& catalogue, const std::string& instance, const std::string& name) {
    names_.try_emplace(lower_case(name), name);
    return catalogue.sets[{instance, lower_case(name)}];
  }

  void read_nodes(const Card& card, const std::string& instance, const Placement& place) {
    if (const std::string system = lower_case(card["system"]); !system.empty() && system != "r")
      throw InputError(fmt::format("has nodes that are not Cartesian in line {}, which is not supported", card.line));
    for (const Card::Row& row : card.rows) {
      const Vec3 position = place({row.real(1), row.real(2), row.real(3)});
      mesh_.coordinates.insert(mesh_.coordinates.end(), position.begin(), position.end());
      nodes_by_.numbers[{instance, row.label(0)}] = mesh_.node_tags.emplace_back(mesh_.node_tags.size() + 1);
      if (!card["nset"].empty()) set_of(nodes_by_, instance, card["nset"]).push_back(mesh_.node_tags.back());
    }
  }

  void read_elements(const Card& card, const std::string& instance) {
    const std::string name = lower_case(card["type"]);
    const std::optional<Kind>& kind = kinds_.try_emplace(name, kind_of(name)).first->second;
    Nodes unnamed;
    Nodes& set = card["elset"].empty() ? unnamed : set_of(elements_by_, instance, card["elset"]);
    if (!kind) return passed_over("elements of type " + card["type"]);
    Nodes labels;  // An element may take several lines.
    for (const Card::Row& row : card.rows) {
      for (std::size_t field = 0; field < row.fields.size(); ++field) labels.push_back(row.label(field));
      if (labels.size() <= kind->listed && &row != &card.rows.back()) continue;
      if (labels.size() != kind->listed + 1)
        row.refuse(fmt::format("an element of type {} has {} nodes", card["type"], kind->listed));
      set.push_back(elements_by_.numbers[{instance, labels[0]}] = elements_.size());
      Element& element = elements_.emplace_back(Element{&*kind, labels[0]});
      for (const int source : kind->sources) {
        const auto found = nodes_by_.numbers.find({instance, labels[source + 1]});
        if (found == nodes_by_.numbers.end()) row.refuse(fmt::format("the node {} is not listed", labels[source + 1]));
        element.nodes.push_back(found->second);
      }
      labels.clear();
    }
  }

  void read_set(const Card& card, const std::string& instance) {
    Catalogue& catalogue = card.keyword == "nset" ? nodes_by_ : elements_by_;
    const std::string from = card["instance"].empty() ? instance : lower_case(card["instance"]);
    Nodes members;
    for (const Card::Row& row : card.rows) {
      if (!card.parameters.contains("generate")) {
        for (std::size_t field = 0; field < row.fields.size(); ++field) {
          if (!row.fields[field].empty())
            std::ranges::copy(catalogue.find(from, row, field), std::back_inserter(members));
        }
        continue;
      }
      const std::size_t step = row.fields.size() > 2 ? std::max<std::size_t>(row.label(2), 1) : 1;
      for (auto next = catalogue.numbers.lower_bound({from, row.label(0)});
           next != catalogue.numbers.end() && next->first <= std::pair(from, row.label(1)); ++next) {
        if ((next->first.second - row.label(0)) % step == 0) members.push_back(next->second);
      }
    }
    if (card.keyword == "nset" && !card["elset"].empty()) {
      for (const std::size_t member : elements_by_.find(from, {{card["elset"]}, card.line}, 0))
        std::ranges::copy(elements_[member].nodes, std::back_inserter(members));
    }
    std::ranges::copy(members, std::back_inserter(set_of(catalogue, instance, card[card.keyword])));
  }

  void read_surface(const Card& card, const std::string& instance) {
    const std::string type = lower_case(card["type"]);
    for (const Card::Row& row : card.rows) {
      if (type == "node") {
        std::ranges::copy(nodes_by_.find(instance, row, 0),
                          std::back_inserter(set_of(nodes_by_, instance, card["name"])));
        continue;
      }
      const std::string side = row.fields.size() > 1 ? lower_case(row.fields[1]) : "";
      if ((!type.empty() && type != "element") || side.size() != 2 || (side[0] != 's' && side[0] != 'e'))
        return passed_over(fmt::format("the surface '{}' that does not list sides of elements", card["name"]));
      names_.try_emplace(lower_case(card["name"]), card["name"]);
      for (const std::size_t member : elements_by_.find(instance, row, 0)) {
        const Parts& sides = elements_[member].kind->topology->sides;
        if (side[1] < '1' || side[1] - '0' > std::ssize(sides))
          row.refuse(fmt::format("the element has no side {}", row.fields[1]));
        surfaces_[lower_case(card["name"])].push_back(elements_[member].part(sides[side[1] - '1']));
      }
    }
  }

  // By their sorted vertices, with the number of their elements.
  using CountedParts = std::map<Nodes, std::pair<Nodes, int>>;

  static void count_parts(const Element& element, const Parts& parts, const std::vector<bool>& is_member,
                          CountedParts& found) {
    for (const std::vector<int>& corners : parts) {
      const Nodes part = element.part(corners);
      if (std::ranges::any_of(part, [&](std::size_t node) { return !is_member[node]; })) continue;
      Nodes key = part;
      std::ranges::sort(key);
      ++found.try_emplace(key, part, 0).first->second.second;
    }
  }

  // The sides, or else the edges, or else the vertices that lie in a set. A set of all nodes is of no use.
  [[nodiscard]] std::vector<Nodes> filled_by(const Nodes& members) const {
    std::vector<bool> is_member(mesh_.node_tags.size() + 1);
    for (const std::size_t node : members) is_member[node] = true;
    if (std::ranges::count(is_member, false) == 1) return {};
    std::set<std::size_t> vertices;
    std::array<CountedParts, 2> found;  // sides and edges
    for (const Element& element : elements_) {
      const GmshType& type = gmsh_type(element.kind->type);
      const auto own = std::span(element.nodes).first(type.dimension == dimension_ ? type.vertex_count : 0);
      std::ranges::copy_if(own, std::inserter(vertices, vertices.end()),
                           [&](std::size_t node) { return is_member[node]; });
      if (std::ranges::none_of(own, [&](std::size_t node) { return is_member[node]; })) continue;
      count_parts(element, element.kind->topology->sides, is_member, found[0]);
      count_parts(element, element.kind->topology->edges, is_member, found[1]);
    }
    // Sides on the boundary come first, since an inner one can have all its vertices there.
    for (const auto& [k, most] : {std::pair(0, 1), std::pair(0, 2), std::pair(1, INT_MAX)}) {
      std::vector<Nodes> parts;
      std::set<std::size_t> covered;
      for (const auto& [key, part] : found[k]) {
        if (part.second > most) continue;
        parts.push_back(part.first);
        covered.insert(key.begin(), key.end());
      }
      if (covered == vertices) return parts;
    }
    std::vector<Nodes> points;
    points.reserve(vertices.size());
    for (const std::size_t vertex : vertices) points.push_back({vertex});
    return points;
  }

  int group(const std::string& name, int dimension) {
    const int number = numbers_.try_emplace(name, numbers_.size() + 1).first->second;
    mesh_.group_names.try_emplace({dimension, number}, names_.at(name));
    return number;
  }

  void add_group(const std::string& name, const std::vector<Nodes>& parts) {
    constexpr std::array types{15, 1, 2, 3};  // Gmsh's, by their vertices
    for (std::size_t count = 1; count <= types.size(); ++count) {
      GmshMesh::Block block{types[count - 1], {}};
      for (const Nodes& part : parts) {
        if (part.size() != count) continue;
        block.tags.push_back(0);
        block.nodes.insert(block.nodes.end(), part.begin(), part.end());
      }
      if (block.tags.empty()) continue;
      block.groups = {group(name, gmsh_type(block.type).dimension)};
      mesh_.blocks.push_back(std::move(block));
    }
  }

  GmshMesh mesh_;
  int dimension_ = 0;
  std::map<std::string, std::optional<Kind>> kinds_;
  std::vector<Element> elements_;
  Catalogue nodes_by_{"node"};        // They give tags,
  Catalogue elements_by_{"element"};  // and places among `elements_`.
  std::map<std::string, std::vector<Nodes>> surfaces_;
  std::map<std::string, std::string> names_;  // as they were first written
  std::map<std::string, int> numbers_;        // of the groups
};

}  // namespace

GmshMesh parse_inp(std::string_view content, const std::filesystem::path& file) {
  return Deck(read_cards(content, file)).finish();
}

}  // namespace hangfem
