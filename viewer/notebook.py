"""Models and results as they show themselves in a notebook. Nothing is solved, and no OpenGL is needed."""

from __future__ import annotations

import html

from femrs_viewer.page import page

from femrs.common.messages import printable
from femrs.model.model import Model
from femrs.report.scene.scene import Scene
from femrs.results.results import Results

_MODES = 6  # each is saved with the notebook
_STYLE = "width:100%;height:620px;border:0"


def html_of(subject: Model | Results) -> str:
    scene = Scene.of(subject) if isinstance(subject, Results) else Scene.unsolved(subject.to_dict())
    if scene is None:
        return f"<pre>{html.escape(printable(repr(subject)))}</pre>"
    # In a frame of its own, the page's script and styles cannot reach the notebook.
    source = html.escape(page(scene, scene.opening, most_modes=_MODES))
    frame = f'<iframe sandbox="allow-scripts" title="femrs" style="{_STYLE}" srcdoc="{source}"></iframe>'
    if not isinstance(subject, Results):
        return frame
    warnings = "".join(f"<p><b>Warning:</b> {html.escape(printable(text))}</p>" for text in subject.warnings)
    return f"{frame}{warnings}<details><summary>Summary</summary><pre>{html.escape(str(subject))}</pre></details>"
