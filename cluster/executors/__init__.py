"""Where jobs run, as the driver sees it: threads, or Ray actors. Nothing here imports Ray."""
