"""H.264 video, streamed frame by frame to the ffmpeg that imageio-ffmpeg carries."""

import subprocess
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import imageio_ffmpeg

from viz.film import Film
from viz.scene import Scene

# yuv420p is what slide programs, phones and browsers all play.
ENCODING = ["-preset", "superfast", "-crf", "20", "-pix_fmt", "yuv420p", "-movflags", "+faststart"]
_FINAL_PAUSE_S = 1


def mp4_film(scene: Scene, width: int | None = None) -> Film:
    return Film(scene, width or (1280 if scene.robots <= 2500 else 1920), 30, most_frames=1800)


def write_mp4(film: Film, path: Path, progress: Callable[[int, int], None] | None) -> None:
    try:
        ffmpeg = imageio_ffmpeg.get_ffmpeg_exe()
    except RuntimeError:
        raise OSError(
            "imageio-ffmpeg carries no ffmpeg for this system; install ffmpeg, or write a .gif"
        ) from None
    source = f"-f rawvideo -pix_fmt rgba -s {film.width}x{film.height} -r {film.rate} -i -".split()
    output = ["-vf", f"tpad=stop_mode=clone:stop_duration={_FINAL_PAUSE_S}", "-c:v", "libx264"]
    command = [ffmpeg, "-y", "-v", "error", *source, *output, *ENCODING, "-f", "mp4", str(path)]
    # Run directly, because imageio-ffmpeg's own writer ignores a failure while closing the file.
    with tempfile.TemporaryFile() as log:
        encoder = subprocess.Popen(command, stdin=subprocess.PIPE, stderr=log)
        assert encoder.stdin is not None
        try:
            with suppress(BrokenPipeError), encoder.stdin:
                for frame in film.frames(progress):
                    encoder.stdin.write(frame.data)
        except BaseException:
            encoder.kill()
            raise
        finally:
            encoder.wait()
        if encoder.returncode:
            log.seek(0)
            raise OSError(f"ffmpeg could not write the film: {log.read().decode(errors='replace')}")
