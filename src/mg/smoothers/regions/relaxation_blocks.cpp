#include "mg/smoothers/regions/relaxation_blocks.h"

#include <algorithm>
#include <boost/pending/disjoint_sets.hpp>
#include <tuple>

namespace hangfem {
namespace {

// The schedule of a block that has parts with these two. The order in which parts are merged does not matter.
BlockSchedule merged(const BlockSchedule& a, const BlockSchedule& b) {
  const auto precedence = [](const BlockSchedule& t) { return std::tuple(t.tree, t.position, t.colour); };
  BlockSchedule schedule = precedence(b) < precedence(a) ? b : a;
  schedule.leader = std::min(a.leader, b.leader);
  schedule.on_skeleton = a.on_skeleton && b.on_skeleton;
  schedule.weight = std::min(a.weight, b.weight);
  for (const int side : {0, 1}) {
    schedule.sweeps[side] = std::max(a.sweeps[side], b.sweeps[side]);
    schedule.point_sweeps[side] = std::min(a.point_sweeps[side], b.point_sweeps[side]);
  }
  return schedule;
}

// A stage's forms, which are given on the axes of a coarse cell, in a region of that cell.
class RegionSchedules {
 public:
  RegionSchedules(const lfa::Choice& choice, const Cell& root, const Lattice& lattice)
      : choice_(&choice), root_(&root), lattice_(&lattice), colouring_(choice.stage.colouring()) {}

  [[nodiscard]] BlockSchedule at(int node) const {
    const Point point = root_->to_lattice(lattice_->points()[node], lattice_->size());
    const auto value = [&](const lfa::Offset& form) {
      return form[0] * point[0] + form[1] * point[1] + form[2] * point[2];
    };
    const lfa::Stage& stage = choice_->stage;
    const auto colour = static_cast<int>((value(colouring_) % stage.colours() + stage.colours()) % stage.colours());
    BlockSchedule schedule{.weight = stage.weights[colour],
                           .tree = root_->tree(),
                           .colour = colour,
                           .on_skeleton = lattice_->ordinal(node) < 0,
                           .sweeps = {choice_->sweeps.pre, choice_->sweeps.post}};
    if (!choice_->extended()) return schedule;
    constexpr double faster = 0x1p-24;
    for (const lfa::Offset& form : stage.numbering)
      schedule.position = faster * schedule.position + static_cast<double>(value(form));
    schedule.position = std::ldexp(schedule.position, -root_->level - lattice_->depth());
    return schedule;
  }

  // Ties between the nodes of very deep regions cost only speed.
  [[nodiscard]] std::uint64_t key(int node) const {
    constexpr int bits = 14;
    const Point point = root_->to_lattice(lattice_->points()[node], lattice_->size());
    auto key = static_cast<std::uint64_t>(root_->tree());
    for (const int axis : {2, 1, 0})
      key = key << bits | point[axis] << (bits - 1) >> (root_->level + lattice_->depth());
    return key;
  }

  // Whether a step in the region stays in a block.
  [[nodiscard]] bool ties(int offset) const {
    lfa::Offset step{};
    for (int a = 0; a < 3; ++a) step[root_->axes[a]] = box_offset(offset)[a];
    return choice_->stage.order(step) == 0;
  }

 private:
  const lfa::Choice* choice_;
  const Cell* root_;
  const Lattice* lattice_;
  lfa::Offset colouring_;
};

using Sets = boost::disjoint_sets_with_storage<>;

void tie_region(const OperatorRows& rows, const Batch& batch, int lane, const RegionSchedules& schedules, Sets& sets) {
  const Nodes& nodes = rows.space().nodes();
  const LatticeGraph& graph = lattice_graph(*batch.lattice);
  for (std::size_t k = 0; k < graph.offsets.size() / 2; ++k) {
    if (!schedules.ties(graph.offsets[k])) continue;
    for (int node = 0; node < batch.lattice->node_count(); ++node) {
      if (graph.around(node)[k] < 0) continue;
      const int first = nodes.number(batch, lane, node);
      const int second = nodes.number(batch, lane, graph.around(node)[k]);
      if (std::max(first, second) < rows.numbers().unknown_nodes()) sets.union_set(first, second);
    }
  }
}

template <class Visit>
void for_each_region(const Nodes& nodes, const RegionPlan& plan, bool extended, const Visit& visit) {
  for (std::size_t b = 0; b < nodes.batches().size(); ++b) {
    const Batch& batch = nodes.batches()[b];
    for (int lane = 0; lane < batch.lanes(); ++lane) {
      const lfa::Choice& choice = plan.in_tree(batch.roots[lane].tree());
      if (choice.extended() == extended) visit(b, lane, RegionSchedules(choice, batch.roots[lane], *batch.lattice));
    }
  }
}

// The schedule of a node's block, which is that of `root` if the node has none yet.
BlockSchedule& enter(RelaxationBlocks& blocks, int node, int root) {
  if (blocks.block_of[root] < 0) {
    blocks.block_of[root] = static_cast<int>(blocks.schedules.size());
    blocks.schedules.emplace_back();
  }
  return blocks.schedules[blocks.block_of[node] = blocks.block_of[root]];
}

// Each rank's parts of a block hear of the others through the unknowns that they share.
void agree(const OperatorRows& rows, RelaxationBlocks& blocks) {
  struct Message {
    int node = 0;
    BlockSchedule schedule;
  };
  const GlobalNumbers& numbers = rows.numbers();
  MPI_Comm comm = rows.space().comm();
  for (bool settled = false; !settled; settled = on_all_ranks(comm, settled)) {
    settled = true;
    const auto learn = [&](int node, const BlockSchedule& other) {
      BlockSchedule& schedule = enter(blocks, node, node);
      const BlockSchedule before = std::exchange(schedule, merged(schedule, other));
      settled = settled && before == schedule;
      return schedule;
    };
    ByRank<Message> lists(rank_count(comm));
    ByRank<int> ghosts(lists.size());
    for (int ghost = rows.space().size(); ghost < numbers.unknown_nodes(); ++ghost) {
      const std::int64_t number = numbers.of_node(ghost);
      lists[numbers.owner(number)].push_back({numbers.remote_node(number), enter(blocks, ghost, ghost)});
      ghosts[numbers.owner(number)].push_back(ghost);
    }
    const std::vector<BlockSchedule> answers =
        joined(ask(comm, lists, [&](const Message& message) { return learn(message.node, message.schedule); }));
    auto answer = answers.begin();
    for (const int ghost : joined(ghosts)) learn(ghost, *answer++);
  }
  for (int& block : blocks.block_of)
    block = block >= 0 && blocks.schedules[block].tree != BlockSchedule().tree ? block : -1;
}

}  // namespace

bool relaxes_in_lanes(const Stiffness& stiffness, const RegionPlan& plan, std::size_t batch, int lane) {
  const Batch& regions = stiffness.nodes().batches()[batch];
  const Cell& root = regions.roots[lane];
  const lfa::Choice& choice = plan.in_tree(root.tree());
  // All lanes take their nodes in one order, so their first nodes must have one colour.
  const std::int64_t first = (root.corner[0] + root.corner[1] + root.corner[2]) * regions.lattice->size();
  return stiffness.blocks()[batch].repeats() && regions.lattice->depth() >= 2 && !choice.extended() &&
         first % choice.stage.colours() == 0;
}

RelaxationBlocks find_points(const Stiffness& stiffness, const OperatorRows& rows, const RegionPlan& plan) {
  const Nodes& nodes = stiffness.nodes();
  RelaxationBlocks blocks{std::vector<int>(rows.numbers().unknown_nodes(), -1), {}, {}};
  blocks.schedules.reserve(nodes.skeleton_count());
  for_each_region(nodes, plan, false, [&](std::size_t b, int lane, const RegionSchedules& schedules) {
    const Batch& batch = nodes.batches()[b];
    const auto offer = [&](int node) {
      const int number = nodes.number(batch, lane, node);
      if (number >= rows.numbers().unknown_nodes()) return;
      BlockSchedule& schedule = enter(blocks, number, number);
      schedule = merged(schedule, schedules.at(node));
      schedule.leader = rows.numbers().of_node(number);
    };
    std::for_each(batch.lattice->boundary_nodes().begin(), batch.lattice->boundary_nodes().end(), offer);
    const std::vector<int>& interior = lattice_graph(*batch.lattice).interior_nodes;
    if (!relaxes_in_lanes(stiffness, plan, b, lane)) std::for_each(interior.begin(), interior.end(), offer);
  });
  agree(rows, blocks);
  return blocks;
}

RelaxationBlocks find_lines_and_planes(const OperatorRows& rows, const RegionPlan& plan,
                                       const RelaxationBlocks& points) {
  const Nodes& nodes = rows.space().nodes();
  const int count = rows.numbers().unknown_nodes();
  Sets sets(count);
  for_each_region(nodes, plan, true, [&](std::size_t b, int lane, const RegionSchedules& schedules) {
    tie_region(rows, nodes.batches()[b], lane, schedules, sets);
  });
  RelaxationBlocks blocks{std::vector<int>(count, -1), {}, std::vector<std::uint64_t>(count)};
  for_each_region(nodes, plan, true, [&](std::size_t b, int lane, const RegionSchedules& schedules) {
    for (int node = 0; node < nodes.batches()[b].lattice->node_count(); ++node) {
      const int number = nodes.number(nodes.batches()[b], lane, node);
      if (number >= count) continue;
      BlockSchedule& schedule = enter(blocks, number, static_cast<int>(sets.find_set(number)));
      blocks.keys[number] = std::max(blocks.keys[number], schedules.key(node));
      schedule = merged(schedule, schedules.at(node));
    }
  });
  for (int node = 0; node < count; ++node) {
    if (blocks.block_of[node] < 0) continue;
    const int point = points.block_of[node];
    BlockSchedule& schedule = blocks.schedules[blocks.block_of[node]];
    schedule = merged(schedule, {.leader = rows.numbers().of_node(node),
                                 .point_sweeps = point < 0 ? std::array{0, 0} : points.schedules[point].sweeps});
  }
  agree(rows, blocks);
  // A line or plane on the side of a cell with points keeps pace with that cell, whose error it would hold fast.
  for (BlockSchedule& schedule : blocks.schedules) {
    for (const int side : {0, 1}) schedule.sweeps[side] = std::max(schedule.sweeps[side], schedule.point_sweeps[side]);
  }
  return blocks;
}

}  // namespace hangfem
