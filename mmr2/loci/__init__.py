"""What do hits, or any markers, explain?"""
