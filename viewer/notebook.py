"""The display of models and results in a notebook. It solves nothing and needs no OpenGL."""

from __future__ import annotations

import html

from femrs_viewer.page import build_page

from femrs.common.messages import escape_controls
from femrs.model.model import Model
from femrs.report.scene.scene import Scene
from femrs.results.results import Results

_MAX_MODES = 6  # Every mode adds to the size of the saved notebook.
_FRAME_STYLE = "width:100%;height:620px;border:0"


def build_notebook_html(source: Model | Results) -> str:
    """Return the HTML that shows an unsolved model, or results with their warnings and summary."""
    scene = Scene.from_results(source) if isinstance(source, Results) else Scene.from_tables(source.to_dict())
    if scene is None:
        return f"<pre>{html.escape(escape_controls(repr(source)))}</pre>"
    # Inside an iframe, the page's script and styles cannot affect the notebook.
    page = html.escape(build_page(scene, scene.default_choice, max_modes=_MAX_MODES))
    frame = f'<iframe sandbox="allow-scripts" title="femrs" style="{_FRAME_STYLE}" srcdoc="{page}"></iframe>'
    if not isinstance(source, Results):
        return frame
    warnings = "".join(f"<p><b>Warning:</b> {html.escape(escape_controls(text))}</p>" for text in source.warnings)
    return f"{frame}{warnings}<details><summary>Summary</summary><pre>{html.escape(str(source))}</pre></details>"
