"""Support for the rest of the package: options, devices, records and progress."""
