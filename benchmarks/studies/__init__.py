"""What each system, method and feature gains, each against its control."""
