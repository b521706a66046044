type: files  # The files that data.train, data.dev and data.test name.
