type: files
