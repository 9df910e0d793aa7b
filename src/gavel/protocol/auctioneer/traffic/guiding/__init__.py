"""Leads robots through a building: past closures, and in turn through zones and lifts."""
