"""The drawing process: it answers each request on standard input with a frame. `client` starts it."""

import os
import re
import sys
from typing import Any

import numpy as np
import pyvista as pv

from microstudio.study.scene import messages
from microstudio.study.scene.props import Stage
from microstudio.study.scene.view import Look


class Studio:
    """Keeps what it has built for each pane and level of detail, so that turning only draws."""

    def __init__(self) -> None:
        self._plotter = pv.Plotter(off_screen=True, window_size=[64, 64], lighting="light kit")
        self._plotter.disable_anti_aliasing()
        self._plotter.enable_parallel_projection()
        self._plotter.show(auto_close=False)
        self._window: Any = self._plotter.render_window
        report = self._window.ReportCapabilities()
        if not self._window.SupportsOpenGL() and "OpenGL version" not in report:
            sys.exit(1)
        self._in_software = bool(re.search("renderer string.*(llvmpipe|softpipe|software|swiftshader)", report, re.I))
        self._stages: dict[str, Stage] = {}
        self._built: dict[tuple[str, bool], tuple[Stage, Look, list[Any], str]] = {}

    def draw(self, request: dict[str, Any], arrays: list[np.ndarray]) -> tuple[np.ndarray, str]:
        pane, draft, renderer = request["pane"], request["draft"], self._plotter.renderer
        if subject := request.get("subject"):
            subject |= {"shape": tuple(subject["shape"]), "extent": np.array(subject["extent"])}
            self._stages[pane] = Stage(arrays, in_software=self._in_software, **subject)
        stage = self._stages[pane]
        look = Look(**request["look"])  # JSON has turned its tuples into lists, which serve as well
        old = self._built.get((pane, draft))
        if old is None or old[0] is not stage or old[1] != look:
            for prop in old[2] if old else ():
                renderer.RemoveViewProp(prop)
            self._built[pane, draft] = (stage, look, *stage.props(look, draft))
            for prop in self._built[pane, draft][2]:
                renderer.AddViewProp(prop)
        for key, (_, _, props, _) in self._built.items():
            for prop in props:
                prop.SetVisibility(key == (pane, draft))
        self._aim(request, float(np.linalg.norm(stage.extent)))
        renderer.SetUseFXAA(not draft)
        self._window.Render()
        return self._plotter.image, self._built[pane, draft][3]

    def _aim(self, request: dict[str, Any], diagonal: float) -> None:
        if list(self._window.GetSize()) != request["size"]:
            self._window.SetSize(*request["size"])
        self._plotter.renderer.set_background(request["background"])
        camera, (_, up, eye), focus = self._plotter.camera, np.array(request["frame"]), np.array(request["focus"])
        camera.SetFocalPoint(*focus)
        camera.SetPosition(*(focus + 2 * diagonal * eye))
        camera.SetViewUp(*up)
        camera.SetParallelScale(request["size"][1] / 2 / request["scale"])
        camera.SetClippingRange(1.4 * diagonal, 2.6 * diagonal)


def serve() -> None:
    # Whatever a library prints must not land among the frames.
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    studio = Studio()
    while True:
        try:
            request, arrays = messages.receive(sys.stdin.buffer)
        except EOFError:
            return
        pixels, note = studio.draw(request, arrays)
        messages.send(answers, {"note": note}, [pixels])


if __name__ == "__main__":
    serve()
