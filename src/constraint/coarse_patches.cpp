#include "constraint/coarse_patches.h"

#include <algorithm>
#include <map>

#include "base/lists.h"
#include "base/log.h"
#include "fem/dofs/region_index.h"

namespace hangfem {
namespace {

// Appends the depth of the lattice of coarse nodes in `cell`, then the number of each, or −1 if it is not on this rank.
// A rank that has none appends only −1.
void answer(const Nodes& coarse, const RegionIndex& regions, const Cell& cell, std::vector<int>& reply) {
  const std::span<const Lane> lanes = regions.overlapping(cell);
  if (lanes.empty()) return reply.push_back(-1);
  const int depth = lanes.front().region().leaf_level() - cell.level;
  const Lattice& patch = lattice(element(cell.shape, coarse.basis()), depth);
  reply.push_back(depth);
  reply.resize(reply.size() + patch.node_count(), -1);
  const std::span<int> numbers = std::span(reply).last(patch.node_count());
  for (const auto& [batch, lane] : lanes) {
    const Cell& root = batch->roots[lane];
    if (root.level <= cell.level) {
      const Embedding in_region(cell, patch, root);
      for (int node = 0; node < patch.node_count(); ++node) {
        numbers[node] = coarse.number(*batch, lane, batch->lattice->node_at(in_region(patch.points()[node])));
      }
    } else {
      const Embedding in_patch(root, *batch->lattice, cell);
      for (int node = 0; node < batch->lattice->node_count(); ++node) {
        numbers[patch.node_at(in_patch(batch->lattice->points()[node]))] = coarse.number(*batch, lane, node);
      }
    }
  }
}

// For each rank, its answers about this rank's fine regions that it has part of, in the order of the batches.
ByRank<int> ask_owners(const Nodes& coarse, const Nodes& fine) {
  ByRank<Cell> questions(rank_count(fine.comm()));
  for (const Batch& batch : fine.batches()) {
    for (const Cell& root : batch.roots) {
      const auto [first, last] = coarse.forest().owners(root);
      for (int rank = first; rank <= last; ++rank) questions[rank].push_back(root);
    }
  }
  const RegionIndex regions(coarse);
  ByRank<int> replies;
  for (const std::vector<Cell>& cells : exchange(fine.comm(), std::move(questions))) {
    replies.emplace_back();
    for (const Cell& cell : cells) answer(coarse, regions, cell, replies.back());
  }
  return exchange(fine.comm(), std::move(replies));
}

// Calls visit(batch, lane, lattice, rank, numbers) for each answer.
template <class Visit>
void for_each_answer(const Nodes& coarse, const Nodes& fine, const ByRank<int>& answers, const Visit& visit) {
  std::vector<std::size_t> read(answers.size());
  for (const Batch& batch : fine.batches()) {
    for (int lane = 0; lane < batch.lanes(); ++lane) {
      const auto [first, last] = coarse.forest().owners(batch.roots[lane]);
      for (int rank = first; rank <= last; ++rank) {
        const int depth = answers[rank][read[rank]++];
        if (depth < 0) continue;
        const Lattice& patch = lattice(element(batch.roots[lane].shape, coarse.basis()), depth);
        visit(batch, lane, patch, rank, std::span(answers[rank]).subspan(read[rank], patch.node_count()));
        read[rank] += patch.node_count();
      }
    }
  }
}

// The nodes of other ranks that the answers name, each once and in order.
ByRank<int> foreign_nodes(const Nodes& coarse, const Nodes& fine, const ByRank<int>& answers) {
  const int own_rank = rank_in(fine.comm());
  ByRank<int> nodes(answers.size());
  if (answers.size() == 1) return nodes;
  for_each_answer(
      coarse, fine, answers, [&](const Batch&, int, const Lattice&, int rank, std::span<const int> numbers) {
        if (rank == own_rank) return;
        std::copy_if(numbers.begin(), numbers.end(), std::back_inserter(nodes[rank]), [](int n) { return n >= 0; });
      });
  for (std::vector<int>& list : nodes) sort_unique(list);
  return nodes;
}

}  // namespace

CoarsePatches find_coarse_patches(const Nodes& coarse, const Nodes& fine) {
  const LogScope scope("CoarsePatches");
  const ByRank<int> answers = ask_owners(coarse, fine);
  const ByRank<int> imported = foreign_nodes(coarse, fine, answers);
  std::vector<int> first_import{coarse.count()};
  for (const std::vector<int>& list : imported)
    first_import.push_back(first_import.back() + static_cast<int>(list.size()));
  const int idle = first_import.back();
  const int own_rank = rank_in(fine.comm());
  const auto value_of = [&](int rank, int node) {
    const std::vector<int>& list = imported[rank];
    if (rank == own_rank) return node;
    return first_import[rank] + static_cast<int>(std::lower_bound(list.begin(), list.end(), node) - list.begin());
  };

  std::map<std::pair<const Batch*, int>, CoarsePatches::Patch> patches;
  for_each_answer(coarse, fine, answers,
                  [&](const Batch& batch, int lane, const Lattice& lattice, int rank, std::span<const int> numbers) {
                    CoarsePatches::Patch& patch = patches[{&batch, lattice.depth()}];
                    patch.batch = &batch;
                    patch.lattice = &lattice;
                    patch.sources.resize(numbers.size() * batch.lanes(), idle);
                    for (std::size_t node = 0; node < numbers.size(); ++node) {
                      if (numbers[node] >= 0)
                        patch.sources[node * batch.lanes() + lane] = value_of(rank, numbers[node]);
                    }
                  });

  CoarsePatches result{{}, Halo(fine.comm(), imported, coarse.count()), idle + 1};
  for (auto& [key, patch] : patches) result.patches.push_back(std::move(patch));
  return result;
}

}  // namespace hangfem
