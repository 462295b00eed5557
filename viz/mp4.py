"""H.264 video, streamed frame by frame to the ffmpeg that imageio-ffmpeg carries."""

import subprocess
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import imageio_ffmpeg
import numpy as np

from viz.compiled import kernel
from viz.film import Film
from viz.scene import Scene

# yuv420p is what slide programs, phones and browsers all play.
ENCODING = ["-preset", "superfast", "-crf", "20", "-pix_fmt", "yuv420p", "-movflags", "+faststart"]
_BT709 = ["-colorspace", "bt709", "-color_primaries", "bt709", "-color_trc", "bt709"]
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
    raw = f"-f rawvideo -pix_fmt yuv420p -s {film.width}x{film.height} -r {film.rate}".split()
    source = [*raw, *_BT709, "-i", "-"]
    output = ["-vf", f"tpad=stop_mode=clone:stop_duration={_FINAL_PAUSE_S}", "-c:v", "libx264"]
    command = [ffmpeg, "-y", "-v", "error", *source, *output, *ENCODING, "-f", "mp4", str(path)]
    previous = np.zeros((film.height, film.width // 2), np.uint64)
    planes = np.empty(film.height * film.width * 3 // 2, np.uint8)
    # Run directly, because imageio-ffmpeg's own writer ignores a failure while closing the file.
    with tempfile.TemporaryFile() as log:
        encoder = subprocess.Popen(command, stdin=subprocess.PIPE, stderr=log)
        assert encoder.stdin is not None
        try:
            with suppress(BrokenPipeError), encoder.stdin:
                for frame in film.frames(progress):
                    pairs = frame.reshape(film.height, -1).view(np.uint64)
                    _update_planes(frame, pairs, previous, planes)
                    encoder.stdin.write(planes.data)
        except BaseException:
            encoder.kill()
            raise
        finally:
            encoder.wait()
        if encoder.returncode:
            log.seek(0)
            raise OSError(f"ffmpeg could not write the film: {log.read().decode(errors='replace')}")


@kernel
def _update_planes(
    frame: np.ndarray, pairs: np.ndarray, previous: np.ndarray, planes: np.ndarray
) -> None:
    """Convert to BT.709 yuv420p, only in the blocks of 2 × 2 pixels that changed.

    `pairs` is the frame with two pixels an element. Left to ffmpeg, converting whole frames costs
    about as much as encoding them.
    """
    height, width, _ = frame.shape
    area = height * width
    for top in range(0, height, 2):
        for block in range(width // 2):
            upper, lower = pairs[top, block], pairs[top + 1, block]
            if upper == previous[top, block] and lower == previous[top + 1, block]:
                continue
            previous[top, block], previous[top + 1, block] = upper, lower
            blueness = redness = 0.0
            for corner in range(4):
                row, column = top + corner // 2, 2 * block + corner % 2
                red, blue = frame[row, column, 0], frame[row, column, 2]
                luma = 0.2126 * red + 0.7152 * frame[row, column, 1] + 0.0722 * blue
                planes[row * width + column] = int(16.5 + 219 / 255 * luma)
                blueness += blue - luma
                redness += red - luma
            chroma = area + top * width // 4 + block
            planes[chroma] = int(128.5 + 224 / 255 / 1.8556 / 4 * blueness)
            planes[chroma + area // 4] = int(128.5 + 224 / 255 / 1.5748 / 4 * redness)
