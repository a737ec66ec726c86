"""The one screen with which a command ends."""
