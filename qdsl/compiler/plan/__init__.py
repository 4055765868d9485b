"""A Model to a Plan: how each constraint is enforced, and why."""
