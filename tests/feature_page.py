"""Write docs/reference/features.md from describe_features(): python -m tests.feature_page"""

from pathlib import Path

from poincare_hrv import describe_features
from poincare_hrv.indices.union import FAMILIES, FAMILY_SETS

PAGE = Path(__file__).parents[1] / "docs" / "reference" / "features.md"
INTRODUCTION = """\
# Features

This page lists all {n} columns under the default parameters, as `describe_features("all")` returns
them. Each heading is a family's key, for `make_feature_union` and `--families`. See also the
[formulas](definitions.md), and [how gaps affect each column](../evidence/reliability.md).

A named set goes wherever a key does, as in `--families default,welch`.

| Set | Columns | Families |
|---|---|---|
{sets}
"""


def feature_page():
    table = describe_features("all")
    sets = [
        f"| `{name}` | {table['family'].isin(keys).sum()} | {' '.join(keys)} |"
        for name, keys in FAMILY_SETS.items()
    ]
    lines = [INTRODUCTION.format(n=len(table), sets="\n".join(sets))]
    for key, columns in table.groupby("family", sort=False):
        parameters = FAMILIES[key]().get_params()
        call = ", ".join(f"{name}={value!r}" for name, value in parameters.items())
        lines += [f"## {key}\n", f"`{FAMILIES[key].__name__}({call})`\n"]
        lines += ["| Column | Unit | Meaning | Source |", "|---|---|---|---|"]
        lines += [
            f"| `{c.Index}` | {c.unit} | {c.meaning} | {c.source} |" for c in columns.itertuples()
        ]
        lines.append("")
    return "\n".join(lines)


if __name__ == "__main__":
    PAGE.write_text(feature_page(), encoding="utf-8")
