"""A case to a result file: one solve or a sweep; resuming; advice."""
