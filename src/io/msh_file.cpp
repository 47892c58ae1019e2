#include "io/msh_file.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <utility>

#include "base/error.h"
#include "io/msh_scanner.h"

namespace hangfem {
namespace {

// Up to version 2 each element names its group. From version 3 on, its entity has the groups.
class Parser {
 public:
  explicit Parser(std::string_view content) : in_(content) {}

  GmshMesh run() && {
    std::string_view section = in_.word();
    if (section.empty()) throw InputError("is empty");
    if (!section.starts_with('$')) {
      throw InputError(
          "does not begin with $MeshFormat; give a Gmsh .msh file, or another kind with its own extension, such as "
          ".geo, .step or .inp");
    }
    for (; !section.empty(); section = in_.word()) {
      in_.line();
      if (section.starts_with('$')) read_section(section.substr(1));
    }
    if (!has_elements_) throw InputError("is cut off or has no elements; save it again");
    for (auto& [key, block] : blocks_) {
      const Entity& entity = entities_[{gmsh_type(key.type).dimension, key.entity}];
      if (version_ >= 3) block.groups = entity.groups;
      if (!entity.between_partitions) mesh_.blocks.push_back(std::move(block));
    }
    return std::move(mesh_);
  }

 private:
  struct Entity {
    std::vector<int> groups;
    bool between_partitions = false;  // It then has the groups of the cells around it.
  };

  // In the order in which the SDK would list them, which is what -mesh_order file keeps.
  struct BlockKey {
    int entity = 0;
    int type = 0;
    int group = 0;

    auto operator<=>(const BlockKey&) const = default;
  };

  void pass_over(std::string_view name, const std::string& end) {
    if (name == "Periodic") mesh_.periodic = (version_ >= 4 ? in_.size() : in_.text_integer()) > 0;
    // Some programs leave a section of their own open.
    if (MshScanner ahead = in_; !name.starts_with("End") && ahead.skip_past(end)) in_ = ahead;
  }

  void read_section(std::string_view name) {
    const std::string end = (name == "NOD" || name == "NOE" || name == "ELM" ? "$END" : "$End") + std::string(name);
    if (name == "MeshFormat") {
      read_format();
    } else if (name == "PhysicalNames") {
      read_names();
    } else if (name == "Entities" || name == "PartitionedEntities") {
      version_ >= 4 ? read_entities(name != "Entities") : read_entities_of_version_3();
    } else if (name == "Nodes" || name == "ParametricNodes" || name == "NOD" || name == "NOE") {
      version_ >= 4 ? read_node_blocks() : read_nodes(name == "ParametricNodes");
    } else if (name == "Elements" || name == "ELM") {
      version_ >= 4 ? read_element_blocks() : read_elements(name == "ELM");
      has_elements_ = true;
    } else {
      return pass_over(name, end);
    }
    // More entries than the count says would be lost.
    if (MshScanner ahead = in_; !ahead.word().starts_with('$')) in_.refuse(end);
    if (MshScanner ahead = in_; ahead.word() == end) in_ = ahead;
  }

  void read_format() {
    version_ = in_.text_real();
    if (!(version_ >= 1 && version_ < 5)) throw InputError(fmt::format("has the unknown version {:g}", version_));
    const bool binary = in_.text_integer() != 0;
    const int data_size = in_.text_integer();
    in_.line();
    if (binary) in_.read_binary(version_ > 4 ? data_size : 8);
  }

  void read_names() {
    std::map<std::pair<int, std::string>, int> numbers;
    for (int left = in_.text_integer(); left > 0; --left) {
      int number = in_.text_integer();
      std::vector<int> dimensions{1, 2, 3};
      if (MshScanner ahead = in_; version_ > 2 || !ahead.word().starts_with('"')) {
        dimensions = {std::exchange(number, in_.text_integer())};
      }
      const std::string name = unquoted(in_.line());
      for (const int dimension : dimensions) {
        if (!name.empty() && numbers.try_emplace({dimension, name}, number).first->second != number) {
          throw InputError(
              fmt::format("has two physical groups of one dimension called '{}'; rename one, or merge them", name));
        }
        mesh_.group_names[{dimension, number}] = name;
      }
    }
  }

  static std::string unquoted(std::string_view text) {
    text.remove_prefix(std::min(text.find_first_not_of(" \t"), text.size()));
    if (text.starts_with('"')) return std::string(text.substr(1, text.find('"', 1) - 1));
    return std::string(text.substr(0, text.find_last_not_of(" \t") + 1));
  }

  std::vector<int> integers(std::size_t count) {
    std::vector<int> list;
    while (list.size() < count) list.push_back(in_.integer());
    return list;
  }

  void skip_reals(int count) {
    for (int i = 0; i < count; ++i) in_.real();
  }

  void read_entities(bool partitioned) {
    if (partitioned) {
      in_.size();
      integers(2 * in_.size());  // the ghosts
    }
    const std::array counts{in_.size(), in_.size(), in_.size(), in_.size()};
    mesh_.has_volumes = counts[3] > 0;
    for (int dimension = 0; dimension <= 3; ++dimension) {
      for (std::size_t left = counts[dimension]; left > 0; --left) {
        Entity& entity = entities_[{dimension, in_.integer()}];
        if (partitioned) {
          entity.between_partitions = integers(2).front() > dimension;  // the parent's dimension and tag
          integers(in_.size());
        }
        skip_reals(dimension == 0 && version_ > 4 ? 3 : 6);
        entity.groups = integers(in_.size());
        if (dimension > 0) integers(in_.size());  // its boundary
      }
    }
  }

  void read_entities_of_version_3() {
    const auto list = [&](int count) {
      std::vector<int> numbers;
      while (std::ssize(numbers) < count) numbers.push_back(in_.text_integer());
      return numbers;
    };
    for (int dimension = 0; const int count : list(4)) {
      for (int left = count; left > 0; --left) {
        Entity& entity = entities_[{dimension, in_.text_integer()}];
        if (dimension > 0) list(in_.text_integer());  // its boundary
        entity.groups = list(in_.text_integer());
      }
      ++dimension;
    }
  }

  // The tag of a node or an element.
  std::size_t tag() { return version_ > 4 || !in_.is_binary() ? in_.size() : in_.integer(); }

  // Up to version 3, the count of a section stands on a line of text.
  int count_line() {
    const int count = in_.text_integer();
    if (in_.is_binary()) in_.line();
    return count;
  }

  void read_position() {
    for (int a = 0; a < 3; ++a) mesh_.coordinates.push_back(in_.real());
  }

  void read_nodes(bool parametric) {
    for (int left = count_line(); left > 0; --left) {
      mesh_.node_tags.push_back(tag());
      read_position();
      // A node on a curve or a surface may have its parameters there.
      if (parametric) skip_reals(integers(2).front() % 3);
      if (version_ >= 3 && in_.integer() != 0) skip_reals(in_.integer() % 3);
    }
  }

  // The number of blocks, from the head of a section.
  std::size_t block_count() {
    const std::size_t count = in_.size();
    for (int i = 0; i < (version_ > 4 ? 3 : 1); ++i) in_.size();
    return count;
  }

  // The dimension and tag of a block's entity.
  std::pair<int, int> block_entity() {
    const std::vector<int> both = integers(2);
    return version_ > 4 ? std::pair(both[0], both[1]) : std::pair(both[1], both[0]);
  }

  void read_node_blocks() {
    for (std::size_t left = block_count(); left > 0; --left) {
      const int dimension = block_entity().first;
      const int parameters = in_.integer() != 0 ? dimension % 3 : 0;
      const std::size_t count = in_.size();
      for (std::size_t n = 0; n < count && version_ > 4; ++n) mesh_.node_tags.push_back(tag());
      for (std::size_t n = 0; n < count; ++n) {
        if (version_ == 4) mesh_.node_tags.push_back(tag());
        read_position();
        skip_reals(parameters);
      }
    }
  }

  GmshMesh::Block& block(const BlockKey& key) {
    const auto [entry, is_new] = blocks_.try_emplace(key);
    if (is_new) entry->second = {key.type, key.group != 0 ? std::vector{key.group} : std::vector<int>()};
    return entry->second;
  }

  void read_element(GmshMesh::Block& block, std::size_t number, int node_count) {
    block.tags.push_back(number);
    for (int n = 0; n < node_count; ++n) block.nodes.push_back(tag());
  }

  void read_element_blocks() {
    for (std::size_t left = block_count(); left > 0; --left) {
      const int entity = block_entity().second;
      GmshMesh::Block& target = block({entity, in_.integer()});
      const int node_count = gmsh_type(target.type).node_count;
      for (std::size_t count = in_.size(); count > 0; --count) read_element(target, tag(), node_count);
    }
  }

  // In version 2: its group, its entity, the number of its partitions, and those, of which ghosts are negative.
  void read_tagged_element(std::size_t number, int type, int tag_count) {
    std::array<int, 2> tags{};
    int partitions = 0;
    for (int t = 0; t < tag_count; ++t) {
      const int value = in_.integer();
      if (t < 2) tags[t] = value;
      if (t > 2 && value > 0) ++partitions;
    }
    const GmshType& properties = gmsh_type(type);
    const bool between_partitions = partitions > 1 && properties.dimension < 3;
    read_element(block({tags[1], type, between_partitions ? 0 : tags[0]}), number, properties.node_count);
  }

  // In versions 1 and 3: its group in the first, its entity, and a list that begins with its nodes.
  void read_listed_element(std::size_t number, int type, bool has_group) {
    const int group = has_group ? in_.integer() : 0;
    const int entity = in_.integer();
    const int node_count = gmsh_type(type).node_count;
    const MshScanner at_count = in_;
    const int count = in_.integer();
    if (count < node_count) at_count.refuse(fmt::format("the {} nodes of an element of type {}", node_count, type));
    read_element(block({entity, type, group}), number, node_count);
    integers(count - node_count);
  }

  void read_elements(bool of_version_1) {
    for (int left = count_line(); left > 0;) {
      if (in_.is_binary() && version_ < 3) {
        const std::vector<int> head = integers(3);  // the type, the elements that follow, and their number of tags
        if (head[1] <= 0 || head[1] > left) in_.refuse("a block of the elements that are left");
        for (int e = 0; e < head[1]; ++e, --left) read_tagged_element(tag(), head[0], head[2]);
        continue;
      }
      const std::size_t number = tag();
      const int type = in_.integer();
      if (of_version_1 || version_ >= 3) {
        read_listed_element(number, type, of_version_1);
      } else {
        read_tagged_element(number, type, in_.integer());
      }
      --left;
    }
  }

  MshScanner in_;
  double version_ = 2;
  bool has_elements_ = false;
  std::map<std::pair<int, int>, Entity> entities_;  // by dimension and tag
  std::map<BlockKey, GmshMesh::Block> blocks_;
  GmshMesh mesh_;
};

}  // namespace

GmshMesh parse_msh(std::string_view content) { return Parser(content).run(); }

}  // namespace hangfem
