"""Films and sound tracks with chosen time stamps, and samples in memory."""

from fractions import Fraction

import av
import numpy as np

from dwell.io.audio.reading import AudioSource, read_recording, recording_from_array
from support.files import RATE

FRAME = 1024


def film(path, tracks, default=0, video_start=0.0, codec="pcm_s16le"):
    """Each track is a list of stretches: a start in seconds, and samples."""
    with av.open(str(path), "w") as container:
        video = container.add_stream("mpeg4", 10, width=32, height=32)
        streams = [container.add_stream(codec, RATE, layout="mono") for _ in tracks]
        for number, stream in enumerate(streams):
            stream.disposition = int(number == default)
        picture = av.VideoFrame(32, 32, "yuv420p")
        picture.pts = round(10 * video_start)
        picture.time_base = Fraction(1, 10)
        container.mux([*video.encode(picture), *video.encode()])
        for stream, stretches in zip(streams, tracks, strict=True):
            for start, samples in stretches:
                for first in range(0, len(samples), FRAME):
                    piece = (samples[None, first : first + FRAME] * 32767).astype(np.int16)
                    frame = av.AudioFrame.from_ndarray(piece, "s16", "mono")
                    frame.sample_rate = RATE
                    frame.time_base = Fraction(1, RATE)
                    frame.pts = round(start * RATE) + first
                    container.mux(stream.encode(frame))
            container.mux(stream.encode())
    return path


def samples_from_array(given, from_rate, rate):
    """As the Python API reads an array."""
    return read_recording(recording_from_array(given, from_rate), AudioSource("the array"), rate)
