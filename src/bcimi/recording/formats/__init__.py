"""One reader a format. Each has `read(path, options)`, which returns a Recording."""
