"""Colour fields with pyvista, in a child process: without OpenGL, VTK can abort the process that it runs in."""

import gc
import os
import pickle
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

_PATIENCE = 180  # seconds
_DONE = b"the scenes are drawn\n"


class RenderError(RuntimeError):
    """pyvista could not draw here. The message says why."""


class Scene(NamedTuple):
    """Fields on one triangulation, each to be an image of ``window`` that is ``pixels`` wide.

    Each of ``levels`` (points,) runs from 0 to 1 through the colours of its one of ``palettes`` (colours, 4).
    """

    points: Any
    triangles: Any
    window: Any
    pixels: int
    levels: Sequence[Any]
    palettes: Sequence[Any]


class Renderer:
    """The child, which loads pyvista as soon as it is made. It takes one job at a time: ``send``, then ``receive``.

    Scenes and images go through files in ``folder``, so that neither process waits for the other to read them.
    """

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._child: Any = None
        self._failure = ""
        if os.environ.get("TRILITH_RENDERER", "").lower() == "matplotlib":
            self._failure = "TRILITH_RENDERER asks for matplotlib"
            return
        pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        try:
            self._child = subprocess.Popen([sys.executable, "-P", __file__], cwd=folder, **pipes)
        except OSError as error:
            self._failure = str(error)

    def send(self, scenes: Sequence[Scene]) -> None:
        if self._failure:
            return
        try:
            # Plain tuples, so that the child need not import Trilith.
            (self._folder / "scenes").write_bytes(pickle.dumps([tuple(scene) for scene in scenes]))
        except OSError as error:
            self._failure = str(error)
            return
        # If the child has died, ``receive`` finds out why.
        with suppress(OSError):
            os.write(self._child.stdin.fileno(), b"\n")

    def receive(self) -> list[list[Any]]:
        """For each scene that was sent, an image (height, width, 3) of each field. Raises ``RenderError``."""
        self._failure = self._failure or self._wait()
        if self._failure:
            raise RenderError(self._failure)
        drawn = pickle.loads((self._folder / "images").read_bytes())
        # A broken driver may return without an error, and without drawing.
        if not any(image.any() and (image != 255).any() for scene in drawn for image in scene):
            raise RenderError("the images are blank")
        return drawn

    def _wait(self) -> str:
        """Nothing if the child finishes its job; otherwise how it ended, and what it said."""
        deadline = threading.Timer(_PATIENCE, self._child.kill)
        deadline.start()
        said = b""
        try:
            for line in self._child.stdout:
                if line.endswith(_DONE):
                    return ""
                said += line
            return f"it ended with code {self._child.wait()}\n{said.decode(errors='replace')}"
        finally:
            deadline.cancel()

    def close(self) -> None:
        if self._child is not None:
            with self._child:
                self._child.kill()


_current: ContextVar[Renderer | None] = ContextVar("renderer", default=None)


@contextmanager
def renderer() -> Iterator[Renderer]:
    """The renderer of an enclosing block, or else a new one.

    pyvista takes longer to load than to draw. So a block round earlier work hides that time, and shares it out.
    """
    with ExitStack() as stack:
        found = _current.get()
        if found is None:
            found = Renderer(Path(stack.enter_context(tempfile.TemporaryDirectory())))
            stack.callback(found.close)
            stack.callback(_current.reset, _current.set(found))
        yield found


def _draw(plotter: Any, scene: Scene) -> list[Any]:
    import pyvista

    # VTK draws in single precision, so the window is brought to the origin and to a width of 1.
    width, height = scene.window[1] - scene.window[0]
    points = (scene.points - scene.window.mean(axis=0)) / width
    mesh = pyvista.PolyData.from_regular_faces(np.pad(points, ((0, 0), (0, 1))), scene.triangles)
    mesh["level"] = np.array(scene.levels[0], dtype=float)
    plotter.window_size = [scene.pixels, max(8, round(scene.pixels * height / width))]
    actor = plotter.add_mesh(
        mesh, scalars="level", clim=(0, 1), lighting=False, show_scalar_bar=False, nan_color="grey", render=False
    )
    plotter.camera_position = [(0, 0, 2), (0, 0, 0), (0, 1, 0)]
    plotter.camera.parallel_scale = height / width / 2
    images = []
    for level, palette in zip(scene.levels, scene.palettes, strict=True):
        mesh["level"][:] = level
        actor.mapper.lookup_table.values = palette
        plotter.render()
        images.append(np.array(plotter.screenshot(return_img=True)[..., :3]))
    plotter.remove_actor(actor, render=False)
    return images


def _serve() -> None:
    """Draw the scenes in the working folder at each line of input, which ends when the parent does."""
    # Loading makes many objects and no garbage.
    gc.disable()
    import pyvista

    plotter = pyvista.Plotter(off_screen=True)
    plotter.set_background("white")
    plotter.disable_anti_aliasing()
    plotter.enable_parallel_projection()
    gc.freeze()
    gc.enable()
    for _ in sys.stdin:
        scenes = pickle.loads(Path("scenes").read_bytes())
        Path("images").write_bytes(pickle.dumps([_draw(plotter, Scene(*scene)) for scene in scenes]))
        os.write(sys.stdout.fileno(), _DONE)


if __name__ == "__main__":
    _serve()
