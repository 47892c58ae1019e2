"""Holds the manual to the programs, and its links to their targets."""

import re
import unittest

from programs import ROOT, ProgramTest


def anchors(page):
    titles = re.findall(r"^#+ (.*)", page.read_text(), re.M)
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}


class Manual(ProgramTest):
    def test_the_page_of_options_is_that_of_the_table(self):
        self.assertEqual((ROOT / "docs" / "options.md").read_text(), self.launch("-help_reference").stdout)

    def test_each_link_has_its_target(self):
        for page in [ROOT / "README.md", *(ROOT / "docs").rglob("*.md")]:
            prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text(), flags=re.S)
            for file, anchor in re.findall(r"\]\((?!http)([^#)]*)#?([^)]*)\)", prose):
                with self.subTest(page=page.name, link=f"{file}#{anchor}"):
                    target = page.parent / file if file else page
                    self.assertTrue(target.exists())
                    if anchor:
                        self.assertIn(anchor, anchors(target))


if __name__ == "__main__":
    unittest.main()
