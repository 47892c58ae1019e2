"""Each folder of src/ uses only those above it in the table of the architecture page."""

import re
import unittest

from programs import ROOT


class Layers(unittest.TestCase):
    def test_no_folder_includes_from_one_below_it(self):
        order = re.findall(r"^\| `src/(\w+)/`", (ROOT / "docs" / "architecture.md").read_text(), re.M)
        self.assertEqual(set(order), {folder.name for folder in (ROOT / "src").iterdir()})
        for rank, folder in enumerate(order):
            for file in (ROOT / "src" / folder).rglob("*.*"):
                used = set(re.findall(r'^#include "(\w+)/', file.read_text(), re.M))
                self.assertEqual(used - {"hangfem", *order[:rank + 1]}, set(), file)

    def test_the_numerics_read_no_option(self):
        for folder in ("mesh", "fem", "constraint", "lfa", "mg", "solve"):
            for file in (ROOT / "src" / folder).rglob("*.*"):
                used = set(re.findall(r"(?:options::|PetscOptions)(\w+)", file.read_text()))
                self.assertEqual(used - {"blame", "suggest", "set_default", "Defaults"}, set(), file)


if __name__ == "__main__":
    unittest.main()
