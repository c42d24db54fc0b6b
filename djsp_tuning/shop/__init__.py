"""The distributed job shop: instances, schedules, bounds and verification."""
