"""Which markers are associated with a trait?"""
