import os
import shutil
import subprocess
import sys

import pytest
from support.scenes import staged_scene

import viz


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a display")
def test_no_display_is_a_clear_error(monkeypatch):
    monkeypatch.delenv("DISPLAY", raising=False)
    with pytest.raises(ValueError, match=r"cannot open a window.*\.gif, \.mp4 or \.html"):
        viz.show(staged_scene())


WATCH = """
import viz, viz.window
from support.scenes import staged_scene

class Watched(viz.window.Viewer):
    def tick(self):
        super().tick()
        if self.playing and self.shown > 5:
            self.root.focus_force()
            self.root.event_generate("<space>")
            self.slider.set(self.last)
        elif self.shown == self.last:
            print(self.playing, self.picture.width(), self.picture.get(2, 2))
            self.root.event_generate("q")

class Interrupted(viz.window.Viewer):
    def tick(self):
        if self.shown >= 0:
            raise KeyboardInterrupt
        super().tick()

viz.window.Viewer = Watched
viz.show(staged_scene())
viz.window.Viewer = Interrupted
try:
    viz.show(staged_scene())
except KeyboardInterrupt:
    print("interrupted")
"""


@pytest.mark.skipif(not shutil.which("Xvfb"), reason="no Xvfb to give the window a display")
def test_window_plays_pauses_seeks_closes_and_heeds_ctrl_c():
    pytest.importorskip("tkinter")
    command = ["Xvfb", "-displayfd", "1", "-nolisten", "tcp", "-screen", "0", "1000x800x24"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            display = f":{server.stdout.readline().strip()}"
            env = os.environ | {"DISPLAY": display, "PYTHONPATH": os.pathsep.join(sys.path)}
            script = [sys.executable, "-c", WATCH]
            printed = subprocess.check_output(script, env=env, text=True, timeout=120)
        finally:
            server.terminate()
    assert printed.splitlines()[0] == "False 900 (20, 26, 42)"
    assert printed.splitlines()[-1] == "interrupted"
