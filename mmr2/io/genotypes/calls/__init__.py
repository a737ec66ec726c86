"""What the text formats share: finding the calls, storing them, and deciding their coding."""
