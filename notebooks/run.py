"""Run the notebooks that are named, or all, and save each with small outputs."""

import base64
import io
import os
import re
import sys
import time
from pathlib import Path
from typing import Any

import nbclient
import nbformat
from PIL import Image

FOLDER = Path(__file__).parent
_SECONDS = 1200  # for one cell
_COLOURS = 128
_WARNING = re.compile(r"^\S+\.py:\d+: (\w*Warning: .*)\n(  .*\n)?", re.MULTILINE)


def run(path: Path) -> Any:
    """The notebook with new outputs. The file is left as it is."""
    notebook = nbformat.read(path, as_version=4)
    client = nbclient.NotebookClient(
        notebook, timeout=_SECONDS, record_timing=False, coalesce_streams=True
    )
    client.execute(env=os.environ | {"MPLBACKEND": "module://matplotlib_inline.backend_inline"})
    for cell in notebook.cells:
        for output in cell.get("outputs", ()):
            _tidy(output)
    notebook.metadata["language_info"] = {"name": "python", "pygments_lexer": "ipython3"}
    return notebook


def _tidy(output: Any) -> None:
    """Say each warning once, without the path of a file, and give a picture fewer colours."""
    if output.get("name") == "stderr":
        output.text = "".join(dict.fromkeys(_WARNING.sub(r"\1\n", output.text).splitlines(True)))
    if picture := output.get("data", {}).get("image/png"):
        image, small = Image.open(io.BytesIO(base64.b64decode(picture))), io.BytesIO()
        palette = image.convert("RGB").quantize(_COLOURS, Image.Quantize.MAXCOVERAGE, kmeans=2)
        palette.save(small, "PNG", optimize=True)
        output.data["image/png"] = base64.b64encode(small.getvalue()).decode()


def main(paths: list[Path]) -> None:
    for path in paths:
        start = time.perf_counter()
        nbformat.write(run(path), path)
        print(f"{path.name}: {time.perf_counter() - start:.0f} s", flush=True)


if __name__ == "__main__":
    main([Path(name) for name in sys.argv[1:]] or sorted(FOLDER.glob("*.ipynb")))
