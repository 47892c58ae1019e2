#include "app/command_line.h"

#include <gmock/gmock.h>

#include <fstream>

#include "support/runs.h"
#include "support/temporary_directory.h"

namespace hangfem::test {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

TEST(CommandLine, KeepsAFormulaWithALeadingMinusAsAValue) {
  EXPECT_THAT(prepare_arguments({"-rhs", "-sin(x)", "-exact", "-x", "-ksp_view", "-dirichlet_a-b", "-1", "-log_view"}),
              ElementsAre("-rhs", " -sin(x)", "-exact", " -x", "-ksp_view", "-dirichlet_a-b", "-1", "-log_view"));
}

TEST(CommandLine, ReadsAnOptionsFileInItsPlaceWithTheMeshBesideIt) {
  const TemporaryDirectory directory;
  std::ofstream(directory.path() / "a b.msh") << "";
  std::ofstream(directory.path() / "run.opts") << "\xEF\xBB\xBF# note\r\n-mesh \"a b.msh\"\r\n\r\n-rhs x > 0 # why\r\n";
  EXPECT_THAT(prepare_arguments({"-options_file", directory.path() / "run.opts", "-degree", "2"}),
              ElementsAre("-mesh", directory.path() / "a b.msh", "-rhs", "x > 0", "-degree", "2"));
}

TEST(CommandLine, TakesAVariableInCapitalsAndANameWithASpace) {
  EXPECT_THAT(prepare_arguments({"-dirichlet_hot side", "-X"}), ElementsAre("-dirichlet_hot_side", " -X"));
}

TEST(CommandLine, LetsTheLinesOfAYamlFileBeatThoseThatItIncludes) {
  const TemporaryDirectory directory;
  std::ofstream(directory.path() / "base.yaml") << "degree: 1\n";
  std::ofstream(directory.path() / "run.yaml") << "options_file: base.yaml\ndegree: 2\n";
  EXPECT_THAT(prepare_arguments({"-options_file", directory.path() / "run.yaml"}),
              ElementsAre("-degree", "1", "-degree", "2"));
}

TEST(CommandLine, RefusesStrayWordsAndMissingFiles) {
  EXPECT_THAT(refusal([] { prepare_arguments({"-rhs", "x", "+", "y"}); }), HasSubstr("'+' is neither"));
  EXPECT_THAT(refusal([] { prepare_arguments({"-options_file", "none.opts"}); }), HasSubstr("none.opts"));
}

}  // namespace
}  // namespace hangfem::test
