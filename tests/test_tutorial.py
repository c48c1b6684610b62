"""The tutorial runs in a real Jupyter kernel, with smaller budgets."""

import re

import nbclient
import nbformat

from manual import blocks

_SMALLER = {
    '"max_shots": 20_000': '"max_shots": 300, "figures": []',
    "(3, 5, 7)": "(2, 3, 4)",
    '"rare_max_seconds": 60': '"rare_max_seconds": 2',
}


def test_the_tutorial(tmp_path):
    cells = blocks("tutorial.md", "python")
    for large, small in _SMALLER.items():
        assert large in "".join(cells)
        cells = [cell.replace(large, small) for cell in cells]
    notebook = nbformat.v4.new_notebook(
        cells=list(map(nbformat.v4.new_code_cell, [*cells, "results"]))
    )
    nbclient.execute(notebook, cwd=str(tmp_path), timeout=300)

    collected, drawn, estimated, table = (cell.outputs for cell in notebook.cells)
    assert collected[0].output_type == "display_data"  # the line of progress
    assert re.search("(?i)cascade: (no )?threshold", drawn[0].text)
    assert "estimate" in str(estimated)
    assert table[0].data["text/html"].count("<tr") > 36
    assert (tmp_path / "figure.pdf").stat().st_size
