import os

# Test processes run side by side, and would only slow each other with threads of their own.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
