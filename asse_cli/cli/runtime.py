"""Settings of the whole process, which a command may make and a library may not."""

import atexit
import gc
import os

OBJECTS_BETWEEN_COLLECTIONS = 100_000  # Python's 700 has it search the objects of imports again and again


def tune() -> None:
    """Call it before NumPy is imported. Worker processes inherit the environment."""
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "4")  # idle threads sleep after 2⁴ cycles, not after 2²⁸
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)  # what is left at exit needs no collecting
