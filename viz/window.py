"""The film in a window, with a slider."""

import time
from typing import TYPE_CHECKING

from viz.captions import title_of
from viz.scene import Scene

if TYPE_CHECKING:
    import tkinter

_INSTEAD = "or write a .gif, .mp4 or .html file instead"
_FINAL_PAUSE_S = 1.5


def open_window() -> "tkinter.Tk":
    try:
        import tkinter
    except ImportError:
        raise ValueError(
            f"cannot open a window: this Python has no tkinter; install it (python3-tk), {_INSTEAD}"
        ) from None
    try:
        return tkinter.Tk()
    except tkinter.TclError as error:
        raise ValueError(
            f"cannot open a window ({error}); run this where there is a display, {_INSTEAD}"
        ) from None


class Viewer:
    """Loops by the wall clock, so that slow drawing skips frames and keeps the pace."""

    def __init__(self, root: "tkinter.Tk", scene: Scene) -> None:
        import tkinter

        from viz.film import Film

        self.root = root
        room = min(0.9 * root.winfo_screenwidth(), 1.4 * root.winfo_screenheight(), 1280)
        self.film = Film(scene, int(room), rate=30, most_frames=3600)
        self.last = len(self.film.times) - 1
        self.playing, self.place, self.shown, self.clock = True, 0.0, -1, time.monotonic()

        root.title(title_of(scene))
        root.resizable(False, False)
        self.picture = tkinter.PhotoImage(master=root)
        tkinter.Label(root, image=self.picture, borderwidth=0).pack()
        self.button = tkinter.Button(root, text="Pause", width=6, command=self.toggle, takefocus=0)
        self.button.pack(side="left")
        self.slider = tkinter.Scale(root, to=self.last, orient="horizontal", showvalue=False)
        self.slider.pack(side="left", fill="x", expand=True)
        root.bind("<space>", lambda _: self.toggle())
        root.bind("<Left>", lambda _: self.seek(self.shown - 3))
        root.bind("<Right>", lambda _: self.seek(self.shown + 3))
        root.bind("<Escape>", lambda _: root.quit())
        root.bind("q", lambda _: root.quit())
        root.protocol("WM_DELETE_WINDOW", root.quit)
        self.tick()

    def play(self) -> None:
        """Until the window is closed. Left to Tk, Ctrl-C in a callback would only freeze it."""
        raised: list[BaseException] = []

        def stop(_kind: object, error: BaseException, _traceback: object) -> None:
            raised.append(error)
            self.root.quit()

        self.root.report_callback_exception = stop
        self.root.mainloop()
        self.root.after_cancel(self.timer)
        if raised:
            raise raised[0]

    def toggle(self) -> None:
        self.playing = not self.playing
        self.button.configure(text="Pause" if self.playing else "Play")

    def seek(self, index: int) -> None:
        self.place = min(max(index, 0), self.last)
        if self.playing:
            self.toggle()

    def tick(self) -> None:
        film, now = self.film, time.monotonic()
        if self.shown >= 0 and self.slider.get() != self.shown:
            self.seek(int(self.slider.get()))
        if self.playing:
            self.place += (now - self.clock) * film.rate
            self.place %= self.last + _FINAL_PAUSE_S * film.rate
        self.clock = now
        index = min(int(self.place), self.last)
        if index != self.shown:
            header = f"P6 {film.width} {film.height} 255 ".encode()
            pixels = film.frame(film.times[index])[..., :3].tobytes()
            self.picture.configure(data=header + pixels, format="ppm")
            self.slider.set(index)
            self.shown = index
        self.timer = self.root.after(10, self.tick)
