"""What the parts stand on: options, devices, records and progress. None of it parses."""
